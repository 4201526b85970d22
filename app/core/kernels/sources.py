"""A digest of the source that a module's compiled kernels can depend on."""

import hashlib
import re
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[3]
_IMPORT = re.compile(r"^from (app[\w.]*) import", re.MULTILINE)


@cache
def source_digest(module: str) -> str:
    """Hash a module's source, and that of this package's modules that it imports at any depth."""
    found, waiting = set[Path](), _files(module)
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += [file for name in _IMPORT.findall(_source(path)) for file in _files(name)]
    return hashlib.sha256("".join(map(_source, sorted(found))).encode()).hexdigest()[:12]


def _files(module: str) -> list[Path]:
    """Return the file of a module; or for a package, the files of all its modules."""
    path = _ROOT.joinpath(*module.split("."))
    files = path.glob("*.py") if path.is_dir() else [path.with_suffix(".py")]
    return [file for file in files if file.is_file()]


@cache
def _source(path: Path) -> str:
    return path.read_text(encoding="utf-8")
