"""Running an earlier release beside today's code, from this repository's history."""

import os
import subprocess
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

FIRST = "5039e1a"
LAST = "ca824eb"


@cache
def checkout(commit: str) -> Path:
    """A copy that is kept between runs, with its compiled kernels."""
    folder = Path(tempfile.gettempdir(), f"sfr-{commit}")
    if not folder.exists():
        with tempfile.TemporaryDirectory() as scratch:
            root, copy = Path(__file__).parents[1], Path(scratch, commit)
            subprocess.run(["git", "clone", "--quiet", "--no-checkout", root, copy], check=True)
            subprocess.run(["git", "-C", copy, "checkout", "--quiet", commit], check=True)
            with suppress(OSError):  # Another process may have been first.
                copy.rename(folder)
    return folder


def environment(commit: str) -> dict[str, str]:
    """An environment in which `import app` finds that release."""
    return os.environ | {"PYTHONPATH": str(checkout(commit)), "PYTHONSAFEPATH": "1"}
