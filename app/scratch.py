"""Temporary folders that do not outlive their process for long, even if it is killed."""

import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_PREFIX = "sfr-scratch-"
# A new folder is empty, and for a moment not yet locked.
_NEW_SECONDS = 60


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A temporary folder, under a lock that the system drops however the process ends."""
    sweep()
    with tempfile.TemporaryDirectory(prefix=_PREFIX) as name, _locked(Path(name), wait=True):
        yield Path(name)


def sweep() -> None:
    """Remove the folders that this user's killed processes left."""
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError), _locked(folder, wait=False):
            if any(folder.iterdir()) or time.time() - folder.stat().st_mtime > _NEW_SECONDS:
                shutil.rmtree(folder)


@contextmanager
def _locked(folder: Path, *, wait: bool) -> Iterator[None]:
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
            stack.callback(os.close, descriptor)
            if wait:
                with suppress(OSError):  # With no locks, a folder is usable but never swept.
                    fcntl.flock(descriptor, fcntl.LOCK_EX)
            else:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        elif not wait:
            raise OSError("Windows has no lock on a folder")
        yield
