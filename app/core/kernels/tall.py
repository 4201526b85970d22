"""Products of a sparse matrix with a tall dense one, for a rebuild's passes over all ratings.

Such a product reads or writes a random row for each rating, and mostly waits for memory. So the
dense matrices here are *aligned*: each row starts a line of the processor's cache, and is padded
with zeros to whole lines. No row then touches more lines than it must.
"""

from collections.abc import Iterator

import numpy as np

from app.core.kernels.arrays import Singles, kernel
from app.core.kernels.instructions import LINE, add_line, prefetch
from app.core.kernels.sparse import Csr

# How many entries ahead a row is prefetched. With 8, a product takes about twice as long.
_AHEAD = 32
_LINE_BYTES = 4 * LINE


def aligned_zeros(height: int, width: int) -> Singles:
    """An aligned matrix of zeros, with at least `width` columns."""
    width += -width % LINE
    flat = np.zeros(height * width + LINE, np.float32)
    start = -flat.ctypes.data % _LINE_BYTES // flat.itemsize
    return flat[start : start + height * width].reshape(height, width)


def aligned(matrix: Singles) -> Singles:
    """The matrix itself if it is aligned, and else an aligned copy."""
    height, width = matrix.shape
    if matrix.flags.c_contiguous and width % LINE == 0 and matrix.ctypes.data % _LINE_BYTES == 0:
        return matrix
    copy = aligned_zeros(height, width)
    copy[:, :width] = matrix
    return copy


def aligned_sum(terms: list[Singles]) -> Singles:
    """The sum of some padded matrices, as a new and aligned one."""
    total = aligned_zeros(*terms[0].shape)
    for term in terms:
        total += term
    return total


def row_slices(height: int, step: int) -> Iterator[slice]:
    """Cut `height` rows into slices of `step` rows. With no rows, there is one empty slice."""
    return (slice(start, start + step) for start in range(0, max(height, 1), step))


def tall_product(left: Csr, right: Singles) -> Singles:
    """`left @ right`, for an aligned `right`. The result is aligned too."""
    result = aligned_zeros(left.height, right.shape[1])
    _add_product(result, left, right)
    return result


@kernel
def _add_product(total: Singles, left: Csr, right: Singles) -> None:
    """`total += left @ right`, where `total` and `right` are aligned."""
    starts, columns, values = left
    width = right.shape[1]
    for row in range(len(starts) - 1):
        for entry in range(starts[row], starts[row + 1]):
            column, value = columns[entry], values[entry]
            coming = columns[min(int(np.int64(entry)) + _AHEAD, len(columns) - 1)]
            for k in range(0, width, LINE):
                prefetch(right, coming * width + k)
                add_line(total, row * width + k, value, right, column * width + k)


@kernel
def add_transposed_product(total: Singles, left: Csr, right: Singles) -> None:
    """`total += left.T @ right`, where `total` and `right` are aligned."""
    starts, columns, values = left
    width = right.shape[1]
    for row in range(len(starts) - 1):
        for entry in range(starts[row], starts[row + 1]):
            column, value = columns[entry], values[entry]
            coming = columns[min(int(np.int64(entry)) + _AHEAD, len(columns) - 1)]
            for k in range(0, width, LINE):
                prefetch(total, coming * width + k)
                add_line(total, column * width + k, value, right, row * width + k)
