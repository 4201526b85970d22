"""Getting at the file inside a gzip or zip, within limits."""

import gzip
import re
import shlex
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from app.abandoning import stop_if_abandoned
from app.errors import InvalidInputError, TooLargeError
from app.files.options import Kind
from app.scratch import scratch_folder
from app.text import quoted

# Ratings compress some 5 to 10 times. Far more is a bomb, and is refused long before the limit.
MAX_EXPANSION = 200
_ALWAYS_ALLOWED = 64 * 2**20
BOUNDED_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
"""Those of which zipfile unpacks no more than it is asked for."""
_USUAL_NAMES = {
    "ratings": re.compile(r"ratings?\.\w+|u\.data", re.IGNORECASE),
    "events": re.compile(r"(events|feedback|interactions)\.\w+", re.IGNORECASE),
    "items": re.compile(r"(movies|items|books)\.\w+|u\.item", re.IGNORECASE),
}


@contextmanager
def unpacked(
    path: Path, kind: Kind, member: str | None, max_bytes: int
) -> Iterator[tuple[Path, str | None, int]]:
    """A regular file that can be read more than once, its packing, and its packed size."""
    with scratch_folder() as folder:
        if not path.is_file():
            with path.open("rb") as pipe, (path := Path(folder, "piped")).open("wb") as copy:
                shutil.copyfileobj(pipe, copy)
        target = Path(folder, "unpacked")
        try:
            packing = _unpack(path, target, kind, member, max_bytes)
        except (EOFError, gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, RuntimeError) as error:
            raise InvalidInputError(
                f"the archive is damaged or cannot be opened: {error}"
            ) from None
        yield (target if packing else path), packing, path.stat().st_size


def first_bytes(path: Path, count: int) -> bytes:
    with path.open("rb") as file:
        return file.read(count)


def check_unpacked_size(unpacked_bytes: int, packed_bytes: int, max_bytes: int) -> None:
    if unpacked_bytes > (limit := _allowed(packed_bytes, max_bytes)):
        raise _too_large(limit)


def _allowed(packed_bytes: int, max_bytes: int) -> int:
    return min(max_bytes, max(_ALWAYS_ALLOWED, MAX_EXPANSION * packed_bytes))


def _unpack(path: Path, target: Path, kind: Kind, member: str | None, max_bytes: int) -> str | None:
    magic, limit = first_bytes(path, 4), _allowed(path.stat().st_size, max_bytes)
    if magic.startswith(b"\x1f\x8b"):
        # Gzip does not state its size, so it is held to the ratio at every point on the way.
        with path.open("rb") as raw, gzip.open(raw) as source, target.open("wb") as copy:
            while piece := source.read(2**20):
                stop_if_abandoned()
                check_unpacked_size(copy.tell() + len(piece), raw.tell(), max_bytes)
                copy.write(piece)
        packing = "gzip"
    elif magic == b"PK\x03\x04" and not _is_workbook(path, limit):
        with zipfile.ZipFile(path) as archive:
            name = _choose(archive.namelist(), kind, member)
            if archive.getinfo(name).file_size > limit:  # zipfile never reads past that size.
                raise _too_large(limit)
            with archive.open(name) as entry, target.open("wb") as copy:
                for piece in _pieces(entry, archive.getinfo(name).compress_type):
                    stop_if_abandoned()
                    copy.write(piece)
        packing = f"zip, {name}"
    else:
        return None
    if first_bytes(target, 4) == b"PK\x03\x04" and not _is_workbook(target, limit):
        raise InvalidInputError("this is an archive inside an archive; unpack the outer one")
    return packing


def _pieces(entry: Any, method: int) -> Iterator[bytes]:
    """An entry's bytes. zipfile unpacks all the bzip2 or LZMA it has read, so it gets little."""
    size = 2**20 if method in BOUNDED_METHODS else 64
    entry.MIN_READ_SIZE = size
    return iter(lambda: entry.read(size), b"")


def _is_workbook(path: Path, limit: int) -> bool:
    with zipfile.ZipFile(path) as archive:
        found = "xl/workbook.xml" in archive.namelist()
        if found and sum(entry.file_size for entry in archive.infolist()) > limit:
            raise _too_large(limit)
        return found


def _choose(names: list[str], kind: Kind, member: str | None) -> str:
    files = [name for name in names if not name.endswith("/") and "__MACOSX" not in name]
    if member is not None:
        chosen = [name for name in files if member in (name, PurePosixPath(name).name)]
    else:
        chosen = [name for name in files if _USUAL_NAMES[kind].fullmatch(PurePosixPath(name).name)]
        chosen = chosen or files
    if len(chosen) != 1:
        listed = ", ".join(map(quoted, files[:12]))
        example = next(filter(str.isprintable, chosen or files), "NAME")
        raise InvalidInputError(
            f"the archive has {listed or 'no file'}; say which holds the {kind}, as in "
            f"--member {shlex.quote(example)}"
        )
    return chosen[0]


def _too_large(limit: int) -> TooLargeError:
    return TooLargeError(
        f"the file unpacks to more than {limit:,} bytes; the limits are SFR_MAX_UNPACKED_BYTES "
        f"and {MAX_EXPANSION} times the packed size"
    )
