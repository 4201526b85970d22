"""CSR matrices as plain arrays, and compiled products with them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from app.core.kernels.arrays import Floats, Indices, Singles, kernel
from app.core.kernels.instructions import LINE, prefetch

_AHEAD = 3
# The processor notices by itself that a row goes on for longer than this.
_MAX_LINES = 16


class Csr(NamedTuple):
    """A CSR matrix as plain arrays, which kernels accept and snapshots map from disk.

    The offsets and columns are unsigned so that numba omits its check for negative indices,
    which would otherwise keep the inner loops from being vectorised.
    """

    starts: NDArray[np.uint64]
    columns: NDArray[np.uint32]
    values: Singles

    @classmethod
    def of(cls, lengths: NDArray[Any], columns: NDArray[Any], values: NDArray[Any]) -> "Csr":
        """Build from the number of entries in each row, and the entries row after row."""
        if columns.dtype == np.int32:
            columns = columns.view(np.uint32)  # A conversion would copy them.
        return cls(
            np.concatenate([[0], np.cumsum(lengths)]).astype(np.uint64),
            np.ascontiguousarray(columns, dtype=np.uint32),
            np.ascontiguousarray(values, dtype=np.float32),
        )

    @classmethod
    def empty(cls, height: int) -> "Csr":
        return cls.of(np.zeros(height, dtype=np.int64), np.empty(0), np.empty(0))

    @classmethod
    def from_padded(cls, columns: NDArray[Any], values: NDArray[Any]) -> "Csr":
        """Build from two rectangular arrays in which a value of 0 is padding."""
        kept = values != 0
        return cls.of(kept.sum(axis=1), columns[kept], values[kept])

    @classmethod
    def from_scipy(cls, matrix: "sparse.csr_array[Any] | sparse.csc_array[Any]") -> "Csr":
        """Build from a scipy CSR matrix. A CSC matrix gives its transpose."""
        return cls.of(np.diff(matrix.indptr), matrix.indices, matrix.data)

    @classmethod
    def stack(cls, blocks: Sequence["Csr"]) -> "Csr":
        """Stack matrices vertically."""
        if len(blocks) == 1:
            return blocks[0]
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

    @property
    def rows(self) -> NDArray[np.uint32]:
        """The row of each entry."""
        return np.repeat(np.arange(self.height, dtype=np.uint32), self.lengths)

    @property
    def sums(self) -> Floats:
        return np.asarray(self.to_scipy().sum(axis=1, dtype=np.float64))

    @property
    def pattern(self) -> "Csr":
        """The matrix with a 1 for each of this one's entries."""
        return self.with_values(np.ones_like(self.values))

    def span(self, row: int) -> slice:
        """Where a row's entries are in `columns` and `values`."""
        return slice(int(self.starts[row]), int(self.starts[row + 1]))

    def take(self, rows: Indices) -> "Csr":
        return take_stacked(self, self, rows)

    def with_values(self, values: NDArray[Any]) -> "Csr":
        return self._replace(values=values.astype(np.float32, copy=False))

    def to_scipy(self, width: int | None = None) -> "sparse.csr_array[np.float32]":
        """As a scipy matrix that shares the entries; square unless `width` is given."""
        index = np.int32 if len(self.values) < 2**31 else np.int64
        return sparse.csr_array(
            (self.values, self.columns.view(np.int32), self.starts.astype(index)),
            shape=(self.height, self.height if width is None else width),
        )

    def transposed(self, width: int | None = None) -> "Csr":
        return Csr.from_scipy(self.to_scipy(width).tocsc())


EMPTY = Csr.empty(0)


@kernel
def take_stacked(upper: Csr, lower: Csr, rows: Indices) -> Csr:
    """`vstack([upper, lower])[rows]`, without making the stack."""
    starts, height = np.zeros(len(rows) + 1, dtype=np.uint64), len(upper.starts) - 1
    for position, row in enumerate(rows):
        if row < height:
            length = upper.starts[row + 1] - upper.starts[row]
        else:
            length = lower.starts[row - height + 1] - lower.starts[row - height]
        starts[position + 1] = starts[position] + length
    columns, values = np.empty(int(starts[-1]), np.uint32), np.empty(int(starts[-1]), np.float32)
    for position, row in enumerate(rows):
        at, length = starts[position], starts[position + 1] - starts[position]
        if row < height:
            for k in range(length):
                columns[at + k] = upper.columns[upper.starts[row] + k]
                values[at + k] = upper.values[upper.starts[row] + k]
        else:
            for k in range(length):
                columns[at + k] = lower.columns[lower.starts[row - height] + k]
                values[at + k] = lower.values[lower.starts[row - height] + k]
    return Csr(starts, columns, values)


@kernel
def gather(matrix: Csr, rows: Indices, vector: Floats) -> Floats:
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
def row_times(matrix: Csr, row: int, vector: Singles) -> np.float32:
    """`matrix[row] @ vector`."""
    total = np.float32(0)
    for entry in range(matrix.starts[row], matrix.starts[row + 1]):
        total += matrix.values[entry] * vector[matrix.columns[entry]]
    return total


@kernel
def gather_dense(matrix: Singles, rows: Indices, vector: Singles) -> Floats:
    """`matrix[rows] @ vector`, with no copy of the rows."""
    result, width = np.empty(len(rows)), matrix.shape[1]
    for position, row in enumerate(rows):
        for axis in range(0, width, LINE):
            prefetch(matrix, rows[min(position + 2 * _AHEAD, len(rows) - 1)] * width + axis)
        total = np.float32(0)
        for axis in range(width):
            total += matrix[row, axis] * vector[axis]
        result[position] = total
    return result


@kernel
def scatter(matrix: Csr, rows: Indices, amounts: Floats, width: int) -> Floats:
    """`amounts @ matrix[rows]`."""
    starts, columns, values = matrix
    result = np.zeros(width)
    for position, row in enumerate(rows):
        prefetch_row(matrix, rows, position)
        amount = amounts[position]
        for entry in range(starts[row], starts[row + 1]):
            result[columns[entry]] += amount * values[entry]
    return result


@kernel
def entries_in(matrix: Csr, rows: NDArray[np.integer]) -> int:
    """The number of entries in some rows."""
    total = 0
    for row in rows:
        total += int(np.int64(matrix.starts[row + 1] - matrix.starts[row]))
    return total


@kernel
def prefetch_row(matrix: Csr, rows: NDArray[np.integer], position: int) -> None:
    """Start loading a row that is soon read: in a large matrix, waiting is most of the cost.

    With a branch in here, numba would count references on every call, which costs as much.
    """
    start = np.int64(matrix.starts[rows[min(position + _AHEAD, len(rows) - 1)]])
    prefetch(matrix.columns, start)
    prefetch(matrix.values, start)
    prefetch(matrix.columns, start + LINE)
    prefetch(matrix.values, start + LINE)


@kernel
def prefetch_user(by_user: Csr, users: NDArray[np.uint32], position: int) -> None:
    """`prefetch_row` for an item's users, whose rows are mostly many lines long.

    Where a row starts is itself seldom in the cache, so that is loaded earlier still.
    """
    last = len(users) - 1
    prefetch(by_user.starts, np.int64(users[min(position + 5 * _AHEAD, last)]))
    user = users[min(position + _AHEAD, last)]
    start, stop = np.int64(by_user.starts[user]), np.int64(by_user.starts[user + 1])
    for entry in range(start, min(stop, start + _MAX_LINES * LINE), LINE):
        prefetch(by_user.columns, entry)
        prefetch(by_user.values, entry)


@kernel
def dense_product(left: Csr, right: Singles) -> Singles:
    """`left @ right`."""
    starts, columns, values = left
    result = np.zeros((len(starts) - 1, right.shape[1]), dtype=np.float32)
    for row in range(len(result)):
        for entry in range(starts[row], starts[row + 1]):
            column, value = columns[entry], values[entry]
            coming = columns[min(int(np.int64(entry)) + 2 * _AHEAD, len(columns) - 1)]
            for axis in range(0, right.shape[1], LINE):
                prefetch(right, coming * right.shape[1] + axis)
            for axis in range(right.shape[1]):
                result[row, axis] += value * right[column, axis]
    return result
