"""Running the first release beside today's code, from this repository's history."""

import os
import pickle
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

COMMIT = "5039e1a"


@cache
def checkout() -> Path:
    """Kept between runs, with its compiled kernels."""
    folder = Path(tempfile.gettempdir(), f"sfr-{COMMIT}")
    if not folder.exists():
        root = Path(__file__).parents[1]
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", root, folder], check=True)
        subprocess.run(["git", "-C", folder, "checkout", "--quiet", COMMIT], check=True)
    return folder


def environment() -> dict[str, str]:
    """One in which `import app` finds that release."""
    return os.environ | {"PYTHONPATH": str(checkout()), "PYTHONSAFEPATH": "1"}


def call(function: str, *arguments: object) -> Any:
    """A function of `public_core.py`, on that release's core."""
    script = Path(__file__).with_name("public_core.py")
    done = subprocess.run(
        [sys.executable, script, function],
        input=pickle.dumps(arguments),
        stdout=subprocess.PIPE,
        env=environment(),
        check=True,
    )
    return pickle.loads(done.stdout)
