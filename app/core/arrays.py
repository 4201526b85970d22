"""Array types, and the small sparse toolkit that the compiled kernels share."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

_Params = ParamSpec("_Params")
_Result = TypeVar("_Result")


def kernel(function: Callable[_Params, _Result]) -> Callable[_Params, _Result]:
    """Compile a loop to machine code that runs without the GIL and is cached on disk."""
    options: dict[str, Any] = {"nogil": True, "fastmath": True, "error_model": "numpy"}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No writable cache folder: compile on each start instead.
        compiled = numba.njit(**options)(function)
    return cast("Callable[_Params, _Result]", compiled)


class Rows(NamedTuple):
    """A CSR matrix as plain arrays, which kernels accept and snapshots map from disk.

    The offsets and columns are unsigned so that numba omits its check for negative indices,
    which would otherwise keep the inner loops from being vectorised.
    """

    starts: NDArray[np.uint64]
    columns: NDArray[np.uint32]
    values: Singles

    @classmethod
    def of(cls, lengths: NDArray[Any], columns: NDArray[Any], values: NDArray[Any]) -> "Rows":
        """From the number of entries in each row, and the entries row after row."""
        return cls(
            np.concatenate([[0], np.cumsum(lengths)]).astype(np.uint64),
            np.ascontiguousarray(columns, dtype=np.uint32),
            np.ascontiguousarray(values, dtype=np.float32),
        )

    @classmethod
    def from_padded(cls, columns: NDArray[Any], values: NDArray[Any]) -> "Rows":
        """From two rectangular arrays in which a value of 0 is padding."""
        kept = values != 0
        return cls.of(kept.sum(axis=1), columns[kept], values[kept])

    @classmethod
    def stack(cls, blocks: Sequence["Rows"]) -> "Rows":
        """The blocks' rows, one block under the other."""
        return cls.of(
            np.concatenate([block.lengths for block in blocks]),
            np.concatenate([block.columns for block in blocks]),
            np.concatenate([block.values for block in blocks]),
        )

    @property
    def height(self) -> int:
        return len(self.starts) - 1

    @property
    def lengths(self) -> Indices:
        return np.diff(self.starts).astype(np.int64)

    def span(self, row: int) -> slice:
        """Where a row's entries are in `columns` and `values`."""
        return slice(int(self.starts[row]), int(self.starts[row + 1]))

    def with_values(self, values: NDArray[Any]) -> "Rows":
        return self._replace(values=values.astype(np.float32))

    def to_scipy(self, width: int | None = None) -> "sparse.csr_array[np.float32]":
        """As a scipy matrix that shares the entries; square unless `width` is given."""
        index = np.int32 if len(self.values) < 2**31 else np.int64
        return sparse.csr_array(
            (self.values, self.columns.view(np.int32), self.starts.astype(index)),
            shape=(self.height, self.height if width is None else width),
        )

    def transposed(self, width: int | None = None) -> "Rows":
        flipped = self.to_scipy(width).tocsc()
        return Rows.of(np.diff(flipped.indptr), flipped.indices, flipped.data)


@kernel
def gather(matrix: Rows, rows: Indices, vector: Floats) -> Floats:
    """`matrix[rows] @ vector`."""
    starts, columns, values = matrix
    result = np.empty(len(rows))
    for position, row in enumerate(rows):
        total = 0.0
        for entry in range(starts[row], starts[row + 1]):
            total += values[entry] * vector[columns[entry]]
        result[position] = total
    return result


@kernel
def scatter(matrix: Rows, rows: Indices, amounts: Floats, width: int) -> Floats:
    """`amounts @ matrix[rows]`."""
    starts, columns, values = matrix
    result = np.zeros(width)
    for position, row in enumerate(rows):
        amount = amounts[position]
        for entry in range(starts[row], starts[row + 1]):
            result[columns[entry]] += amount * values[entry]
    return result


@kernel
def submatrix(matrix: Rows, rows: Indices, wanted: Indices) -> Floats:
    """`matrix[rows][:, wanted]` of a square matrix, dense. Only an empty column may repeat."""
    starts, columns, values = matrix
    places = np.zeros(len(starts), dtype=np.uint32)
    for place, column in enumerate(wanted):
        places[column] = place + 1
    result = np.zeros((len(rows), len(wanted)))
    for position, row in enumerate(rows):
        for entry in range(starts[row], starts[row + 1]):
            if places[columns[entry]]:
                result[position, places[columns[entry]] - 1] = values[entry]
    return result


@kernel
def keep_largest(columns: NDArray[np.uint32], values: Singles, column: int, value: float) -> None:
    """Insert an entry into a row that is sorted largest first, pushing out its last one.

    The caller has checked `value > values[-1]`: most candidates fail there, without a call.
    """
    slot = len(values) - 1
    while slot > 0 and values[slot - 1] < value:
        values[slot] = values[slot - 1]
        columns[slot] = columns[slot - 1]
        slot -= 1
    values[slot] = value
    columns[slot] = column


@kernel
def largest_in_rows(scores: Floats, count: int, floor: float) -> Indices:
    """For each row, the columns of its `count` largest scores above `floor`, padded with -1."""
    count = min(count, scores.shape[1])
    result = np.full((len(scores), count), -1)
    columns, values = np.empty(count, dtype=np.uint32), np.empty(count, dtype=np.float32)
    for row in range(len(scores) if count else 0):
        values[:] = 0
        for column, score in enumerate(scores[row]):
            if score > floor and score > values[-1]:
                keep_largest(columns, values, column, score)
        for slot in range(count):
            if values[slot] > 0:
                result[row, slot] = columns[slot]
    return result


def largest(scores: Floats, count: int) -> Indices:
    """Positions of the largest scores, largest first; `-inf` marks a position to leave out.

    Ties go to the earlier position, so a shorter answer is always a prefix of a longer one.
    """
    if count <= 0:
        return np.empty(0, dtype=np.int64)
    cutoff = np.partition(scores, -count)[-count] if count < len(scores) else -np.inf
    found = np.flatnonzero(scores >= cutoff if cutoff > -np.inf else scores > cutoff)
    return found[np.argsort(-scores[found], kind="stable")[:count]]
