import errno
import os
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numba
import pytest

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


@pytest.mark.parametrize(
    "configured", ["", "shipped/kernels"], ids=["in the package", "configured"]
)
def test_a_read_only_cache_is_read_and_what_it_lacks_is_kept_elsewhere(
    configured, tmp_path, monkeypatch
):
    """tests/packaging has the same on a real read-only mount, which takes root to make."""
    source = tmp_path / "shipped/doubling.py"
    source.parent.mkdir()
    source.write_text(
        "from app.core.kernels.arrays import kernel\n@kernel\ndef double(x):\n    return 2 * x\n"
    )
    monkeypatch.setattr(numba.config, "CACHE_DIR", configured and str(tmp_path / configured))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "own"))

    def is_loaded(argument):
        double = runpy.run_path(str(source), run_name=__name__)["double"]
        assert double(argument) == 2 * argument
        return bool(double.stats.cache_hits)

    def forbid_writes_in(folder):
        def trial_write(dir, allowed=tempfile.TemporaryFile):
            if Path(dir).is_relative_to(folder):
                raise OSError(errno.EROFS, "Read-only file system")
            return allowed(dir=dir)

        monkeypatch.setattr(tempfile, "TemporaryFile", trial_write)

    assert not is_loaded(1)
    forbid_writes_in(source.parent)
    assert [is_loaded(1), is_loaded(1.5), is_loaded(1.5)] == [True, False, True]
    forbid_writes_in(tmp_path)
    assert [is_loaded(1), is_loaded(1j), is_loaded(1j)] == [True, False, False]
