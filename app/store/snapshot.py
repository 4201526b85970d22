"""A model as one file that can be mapped into memory.

The file is a line with the format version, a line of JSON that mirrors the model's fields, and
the arrays' raw bytes, each aligned to 64. Nothing in it is executed on reading.
"""

import dataclasses
import hashlib
import json
import math
import mmap
from typing import IO, Any

import numpy as np
from pydantic import BaseModel

from app.core.arrays import Rows
from app.core.baseline import Baseline
from app.core.config import DefaultConfig, PaperConfig
from app.core.graph import Graph
from app.core.laplacian import DenseGreen
from app.core.model import Model
from app.core.noisy import NoisyPrior
from app.core.scale import Scale

FORMAT_VERSION = 1

_ALIGNMENT = 64
_TYPES = {
    kind.__name__: kind
    for kind in (
        Baseline, DefaultConfig, DenseGreen, Graph, Model, NoisyPrior, PaperConfig, Rows, Scale
    )
}  # fmt: skip


class UnreadableSnapshotError(Exception):
    """The bytes are damaged, or in a format that this release does not know."""


def write_snapshot(model: Model, file: IO[bytes]) -> None:
    arrays: list[np.ndarray[Any, Any]] = []

    def describe(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            offset = sum(_aligned(array.nbytes) for array in arrays)
            arrays.append(np.ascontiguousarray(value))
            return {"dtype": value.dtype.str, "shape": value.shape, "offset": offset}
        if isinstance(value, BaseModel):
            fields = value.model_dump()
        elif isinstance(value, Rows):
            fields = value._asdict()
        elif dataclasses.is_dataclass(value):
            fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        else:
            return value
        return {"type": type(value).__name__} | {k: describe(v) for k, v in fields.items()}

    header = _first_line() + json.dumps(describe(model)).encode() + b"\n"
    for part in [memoryview(header), *(array.reshape(-1).view(np.uint8).data for array in arrays)]:
        file.write(part)
        file.write(bytes(_aligned(len(part)) - len(part)))
    file.flush()


def map_snapshot(file: IO[bytes]) -> Model:
    """A model whose arrays are the file's pages, shared with every process that maps it."""
    file.seek(0)
    if (found := file.readline(64)) != _first_line():
        raise UnreadableSnapshotError(f"expected {_first_line()!r}, found {found!r}")
    header = file.readline()
    start = _aligned(file.tell())
    # Copy-on-write, since numba would compile every kernel again for read-only arrays.
    pages = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)

    def restore(fields: dict[str, Any]) -> Any:
        if "type" in fields:
            return _TYPES[fields.pop("type")](**fields)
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


def _first_line() -> bytes:
    return f"sfr-graph {FORMAT_VERSION}\n".encode()


def _aligned(size: int) -> int:
    return -(-size // _ALIGNMENT) * _ALIGNMENT
