"""Sparse operations whose cost is that of the entries that they touch, in a catalog of any size.

They find a column through a workspace: an array with a slot for each column. Zeroing one for every
call would cost more than the work, so each thread keeps its own, and every kernel leaves it all
zeros.
"""

import threading
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.kernels.arrays import Floats, Indices, kernel
from app.core.kernels.sparse import EMPTY, Csr, entries_in, prefetch_row

Workspace = NDArray[np.uint32]


class _PerThread(threading.local):
    zeros: Workspace = np.zeros(0, dtype=np.uint32)


_per_thread = _PerThread()


def workspace(width: int) -> Workspace:
    """This thread's workspace, with at least `width` slots.

    A kernel must allocate all else before it writes here, so that no failure leaves it dirty.
    """
    if len(_per_thread.zeros) < width:
        _per_thread.zeros = np.zeros(width, dtype=np.uint32)
    return _per_thread.zeros


class SparseVector(NamedTuple):
    """A vector of length `width` that is 0 but on some distinct nodes."""

    nodes: Indices
    values: Floats
    width: int

    @classmethod
    def empty(cls, width: int) -> "SparseVector":
        return cls(np.empty(0, np.int64), np.empty(0), width)

    def at(self, nodes: Indices) -> Floats:
        """The values on `nodes`, as a dense array."""
        if not len(self.nodes):
            return np.zeros(len(nodes))
        return _look_up(self.nodes, self.values, nodes, workspace(self.width))


class CompactRows(NamedTuple):
    """Rows with their columns renumbered from 0, so that work on them stays in cache."""

    rows: Csr
    nodes: Indices
    """The original node of each column."""
    own: Indices
    """The new column of each node in `besides`."""


def compact_columns(matrix: Csr, width: int, besides: Indices) -> CompactRows:
    """Renumber the columns that `matrix` uses, and the nodes in `besides`."""
    return CompactRows(*_compact_columns(matrix, besides, workspace(width)))


def distinct(nodes: Indices, width: int) -> Indices:
    """The distinct nodes, in the order of their first appearance."""
    return compact_columns(EMPTY, width, nodes).nodes


def sparse_scatter(matrix: Csr, rows: Indices, amounts: Floats, width: int) -> SparseVector:
    """`amounts @ matrix[rows]`."""
    return SparseVector(*_sparse_scatter(matrix, rows, amounts, workspace(width)), width)


def submatrix(matrix: Csr, rows: Indices, wanted: Indices, width: int = 0) -> Floats:
    """`matrix[rows][:, wanted]`, dense. Only an empty column may repeat in `wanted`.

    `width` is the number of the matrix's columns, if it is not square.
    """
    return _submatrix(matrix, rows, wanted, workspace(width or matrix.height))


def product(left: Csr, right: Csr) -> Csr:
    """`left @ right`, for a square `right`."""
    return _product(left, right, workspace(right.height))


@kernel
def _look_up(nodes: Indices, values: Floats, wanted: Indices, slots: Workspace) -> Floats:
    result = np.empty(len(wanted))
    mark(slots, nodes)
    for k, node in enumerate(wanted):
        slot = np.int64(slots[node])
        result[k] = values[slot - (slot > 0)] * (slot > 0)
    clear(slots, nodes)
    return result


@kernel
def mark(slots: Workspace, nodes: Indices) -> None:
    """Write each node's position, plus one, into its slot."""
    for position, node in enumerate(nodes):
        slots[node] = position + 1


@kernel
def clear(slots: Workspace, nodes: Indices) -> None:
    for node in nodes:
        slots[node] = 0


@kernel
def _compact_columns(
    matrix: Csr, besides: Indices, slots: Workspace
) -> tuple[Csr, Indices, Indices]:
    columns, own = np.empty_like(matrix.columns), np.empty_like(besides)
    nodes, found = np.empty(min(len(columns) + len(own), len(slots)) + 1, np.int64), 0
    for k, node in enumerate(besides):
        nodes[found] = node
        found += slots[node] == 0
        slots[node] = slots[node] or found
        own[k] = slots[node] - 1
    for entry, column in enumerate(matrix.columns):
        slot, nodes[np.uint64(found)] = np.int64(slots[column]), column
        found += slot == 0
        slots[column] = slot = slot + found * (slot == 0)
        columns[entry] = slot - 1
    clear(slots, nodes[:found])
    return Csr(matrix.starts, columns, matrix.values), nodes[:found], own


@kernel
def _sparse_scatter(
    matrix: Csr, rows: Indices, amounts: Floats, slots: Workspace
) -> tuple[Indices, Floats]:
    starts, columns, values = matrix
    size, found = min(entries_in(matrix, rows), len(slots)) + 1, 0
    nodes, sums = np.empty(size, np.int64), np.zeros(size)
    for position, row in enumerate(rows):
        prefetch_row(matrix, rows, position)
        amount = amounts[position]
        for entry in range(starts[row], starts[row + 1] if amount else starts[row]):
            slot, nodes[np.uint64(found)] = np.int64(slots[columns[entry]]), columns[entry]
            found += slot == 0
            slots[columns[entry]] = slot = slot + found * (slot == 0)
            sums[np.uint64(slot - 1)] += amount * values[entry]
    clear(slots, nodes[:found])
    return nodes[:found], sums[:found]


@kernel
def _submatrix(matrix: Csr, rows: Indices, wanted: Indices, slots: Workspace) -> Floats:
    starts, columns, values = matrix
    result = np.zeros((len(rows), len(wanted)))
    mark(slots, wanted)
    for position, row in enumerate(rows):
        for entry in range(starts[row], starts[row + 1]):
            if slots[columns[entry]]:
                result[position, slots[columns[entry]] - 1] = values[entry]
    clear(slots, wanted)
    return result


@kernel
def _product(left: Csr, right: Csr, slots: Workspace) -> Csr:
    starts, size, filled = np.zeros_like(left.starts), entries_in(right, left.columns), 0
    columns, values = np.empty(size, dtype=np.uint32), np.empty(size, dtype=np.float32)
    for position in range(len(starts) - 1):
        first, is_mean = filled, left.starts[position + 1] - left.starts[position] > 1
        for factor in range(left.starts[position], left.starts[position + 1]):
            prefetch_row(right, left.columns, int(np.int64(factor)))
            row, weight = left.columns[factor], left.values[factor]
            if not is_mean:
                for entry in range(right.starts[row], right.starts[row + 1]):
                    at = np.uint64(filled) + entry - right.starts[row]
                    columns[at], values[at] = right.columns[entry], weight * right.values[entry]
                filled += int(np.int64(right.starts[row + 1] - right.starts[row]))
                continue
            for entry in range(right.starts[row], right.starts[row + 1]):
                column = right.columns[entry]
                if not slots[column]:
                    columns[filled], values[filled] = column, 0
                    filled += 1
                    slots[column] = filled
                values[slots[column] - 1] += weight * right.values[entry]
        for at in range(first, filled if is_mean else first):
            slots[columns[at]] = 0
        starts[position + 1] = filled
    return Csr(starts, columns[:filled], values[:filled])
