"""A model as one file that can be mapped into memory.

The file is a line with the format version, a line of JSON, and the arrays' raw bytes, each aligned
to 64. In the JSON, an object with a `type` is one of the records of `snapshot_format`, and any
other says where an array is. Nothing in the file is executed on reading.
"""

import hashlib
import json
import math
import mmap
import re
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from app.core.model import Model
from app.store.snapshot_format import FORMAT_VERSION, RECORDS, RETIRED

_ALIGNMENT = 64
_FIRST_LINE = re.compile(rb"sfr-graph ([1-9][0-9]{0,8})\n")


class UnreadableSnapshotError(Exception):
    """The bytes are damaged, or in a format that this release does not know."""


class NewerFormatError(UnreadableSnapshotError):
    """A later release wrote it. No rebuild helps: this process needs the upgrade."""


@dataclass(frozen=True)
class Snapshot:
    """The bytes of a model's file, or a section of them, to be uploaded without a whole copy."""

    parts: list[NDArray[np.uint8]]
    """The file's bytes in order. Those of the model's arrays are views."""

    @classmethod
    def of(cls, model: Model) -> "Snapshot":
        description, arrays = _described(model)
        header = f"sfr-graph {FORMAT_VERSION}\n{json.dumps(description)}\n".encode()
        parts = []
        for array in (np.frombuffer(header, np.uint8), *arrays):
            parts.append(np.ascontiguousarray(array).reshape(-1).view(np.uint8))
            parts.append(np.zeros(_aligned(array.nbytes) - array.nbytes, np.uint8))
        return cls(parts)

    @property
    def size(self) -> int:
        return sum(map(len, self.parts))

    def section(self, start: int, size: int) -> "Snapshot":
        """Up to `size` of the file's bytes, still as views. A section takes no memory."""
        parts, offset = [], 0
        for part in self.parts:
            first, stop = max(start - offset, 0), min(start + size - offset, len(part))
            if first < stop:
                parts.append(part[first:stop])
            offset += len(part)
        return Snapshot(parts)

    def read(self, start: int, size: int) -> NDArray[np.uint8]:
        """Up to `size` of the file's bytes, as one array."""
        return np.concatenate(self.section(start, size).parts)


def _described(model: Model) -> tuple[Any, list[np.ndarray[Any, Any]]]:
    """What the header says of a model, and its arrays in the order of the file."""
    names = {record.kind: name for name, record in RECORDS.items()}
    arrays: list[np.ndarray[Any, Any]] = []

    def describe(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            offset = sum(_aligned(array.nbytes) for array in arrays)
            arrays.append(value)
            return {"dtype": value.dtype.str, "shape": value.shape, "offset": offset}
        if isinstance(value, list) and value and not isinstance(value[0], str):
            return [describe(one) for one in value]
        if (name := next(filter(None, map(names.get, type(value).__mro__)), None)) is None:
            return value
        attributes = RECORDS[name].attributes.items()
        return {"type": name} | {field: describe(getattr(value, one)) for field, one in attributes}

    return describe(model), arrays


def map_snapshot(file: IO[bytes]) -> Model:
    """A model whose arrays are the file's pages, shared with every process that maps it."""
    # Copy-on-write, since numba would compile every kernel again for read-only arrays.
    return read_snapshot(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))


def read_snapshot(pages: mmap.mmap) -> Model:
    if (version := format_of(pages[:64])) is None:
        raise UnreadableSnapshotError("it does not start as a snapshot does")
    if version > FORMAT_VERSION:
        raise NewerFormatError(
            f"it is 'sfr-graph {version}', and this release reads up to {FORMAT_VERSION}"
        )
    pages.seek(pages.find(b"\n", 0) + 1)
    header = pages.readline()
    start = _aligned(pages.tell())

    def restore(fields: dict[str, Any]) -> Any:
        if fields.get("type") in RETIRED:
            return RETIRED[fields.pop("type")](**fields)
        if "type" in fields:
            kind, attributes = RECORDS[fields.pop("type")]
            return kind(**{attributes[field]: value for field, value in fields.items()})
        count, offset = math.prod(fields["shape"]), start + fields["offset"]
        return np.frombuffer(pages, fields["dtype"], count, offset).reshape(fields["shape"])

    try:
        model: Model = json.loads(header, object_hook=restore)
    except (KeyError, TypeError, ValueError) as error:
        raise UnreadableSnapshotError(f"its header is not understood: {error!r}") from error
    return model


def checksum(file: IO[bytes]) -> str:
    file.seek(0)
    digest = hashlib.sha256()
    while block := file.read(2**20):
        digest.update(block)
    return digest.hexdigest()


def format_of(start: bytes) -> int | None:
    """The format version, from a snapshot's first bytes."""
    found = _FIRST_LINE.match(start)
    return int(found[1]) if found else None


def _aligned(size: int) -> int:
    return -(-size // _ALIGNMENT) * _ALIGNMENT
