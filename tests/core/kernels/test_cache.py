import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.samples import ROOT

KERNEL = "from app.core.kernels.arrays import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"


def test_a_cached_kernel_does_not_outlive_the_code_that_it_calls(tmp_path):
    shutil.copytree(ROOT / "app", "app", ignore=shutil.ignore_patterns("__pycache__"))
    Path("app/outer.py").write_text(
        KERNEL.format("from app.inner import inner", "outer", "inner()")
    )

    def run():
        script = "from app.outer import outer; print(outer(), len(outer.stats.cache_hits))"
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
        return subprocess.check_output(
            [sys.executable, "-B", "-c", script], env=environment
        ).split()

    Path("app/inner.py").write_text(KERNEL.format("", "inner", 1))
    assert (run(), run()) == ([b"1", b"0"], [b"1", b"1"])
    Path("app/inner.py").write_text(KERNEL.format("", "inner", 2))
    assert run() == [b"2", b"0"]
