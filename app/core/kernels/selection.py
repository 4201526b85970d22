"""Top-k selection: in an array, and in each row of a matrix."""

import numpy as np
from numpy.typing import NDArray

from app.core.kernels.arrays import Floats, Indices, Singles, kernel
from app.core.kernels.sparse import Csr

_SAMPLED = 100
_EMPTY_SLOTS_A_STEP = 8


@kernel
def keep_largest(columns: NDArray[np.uint32], values: Singles, column: int, value: float) -> None:
    """Insert an entry into a row that is sorted largest first, pushing out its last one.

    The row starts as zeros. The caller has checked `value > values[-1]`: most candidates fail
    there, without a call.
    """
    slot = len(values) - 1
    # Empty slots need not be moved, so they are skipped several at a time.
    while slot >= _EMPTY_SLOTS_A_STEP and values[slot - _EMPTY_SLOTS_A_STEP] == 0:
        slot -= _EMPTY_SLOTS_A_STEP
    while slot > 0 and values[slot - 1] < value:
        values[slot] = values[slot - 1]
        columns[slot] = columns[slot - 1]
        slot -= 1
    values[slot] = value
    columns[slot] = column


@kernel
def bisected(ascending: NDArray[np.integer], value: int) -> int:
    """The first position that holds at least `value`; `np.searchsorted` is slow to compile."""
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ascending[middle] < value else (low, middle)
    return low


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


def largest(scores: Floats | Singles, count: int) -> Indices:
    """Positions of the largest scores, largest first; `-inf` marks a position to leave out.

    Ties go to the earlier position, so a shorter answer is always a prefix of a longer one.
    """
    if count <= 0:
        return np.empty(0, dtype=np.int64)
    # The best of a sample bound the cutoff from below, which spares sorting most of a catalog.
    sample = scores[:: max(len(scores) // (_SAMPLED * count), 1)]
    cutoff = np.sort(sample)[-count] if count < len(sample) else -np.inf
    found = np.flatnonzero(scores >= cutoff if cutoff > -np.inf else scores > cutoff)
    if len(found) > 4 * count:
        found = found[scores[found] >= np.partition(scores[found], -count)[-count]]
    return found[np.argsort(-scores[found], kind="stable")[:count]]


def looked_up(keys: Indices, values: Floats, wanted: Indices, default: float) -> Floats:
    """The value of each `wanted` key among ascending, non-negative `keys`; else `default`."""
    at = np.searchsorted(keys, wanted)
    return np.where(np.append(keys, -1)[at] == wanted, np.append(values, default)[at], default)


def cut_rows(matrix: Csr, scores: NDArray[np.floating], keep: int) -> Csr:
    """Keep the `keep` entries of each row that have the largest positive `scores`, best first."""
    entries, kept = _best_entries(matrix, scores.astype(np.float32, copy=False), keep)
    entries = entries[kept > 0]
    return Csr.of((kept > 0).sum(axis=1), matrix.columns[entries], matrix.values[entries])


@kernel
def _best_entries(matrix: Csr, scores: Singles, keep: int) -> tuple[NDArray[np.uint32], Singles]:
    starts = matrix.starts
    entries = np.zeros((len(starts) - 1, keep), dtype=np.uint32)
    kept = np.zeros((len(starts) - 1, keep), dtype=np.float32)
    for row in range(len(starts) - 1):
        for entry in range(starts[row], starts[row + 1]):
            if scores[entry] > kept[row, -1]:
                keep_largest(
                    entries[row], kept[row], int(np.int64(entry)), np.float64(scores[entry])
                )
    return entries, kept
