"""Work on a few of a catalog's columns, at the cost of those few.

Finding a column takes an array with a place for each. Clearing one for every call would cost more
than the work, so each thread keeps one, and a kernel leaves it as it found it: all zeros.
"""

import threading
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.kernels.arrays import Floats, Indices, kernel
from app.core.kernels.sparse import NO_ROWS, Rows, entries_in, look_ahead

Room = NDArray[np.uint32]


class _Kept(threading.local):
    room: Room = np.zeros(0, dtype=np.uint32)


_kept = _Kept()


def room_for(width: int) -> Room:
    """At least so many zeros. Allocate before writing to them, so that nothing can fail between."""
    if len(_kept.room) < width:
        _kept.room = np.zeros(width, dtype=np.uint32)
    return _kept.room


class Vector(NamedTuple):
    """The values of some distinct nodes, out of `width`. All others are 0."""

    nodes: Indices
    values: Floats
    width: int

    @classmethod
    def empty(cls, width: int) -> "Vector":
        return cls(np.empty(0, np.int64), np.empty(0), width)

    def at(self, nodes: Indices) -> Floats:
        if not len(self.nodes):
            return np.zeros(len(nodes))
        return _look_up(self.nodes, self.values, nodes, room_for(self.width))


class Block(NamedTuple):
    """Some rows with only the columns that they use, which keeps work on them in the cache."""

    rows: Rows
    nodes: Indices
    """Each column's node."""
    own: Indices
    """The column of each node that was asked for besides."""


def restrict(matrix: Rows, width: int, besides: Indices) -> Block:
    return Block(*_restrict(matrix, besides, room_for(width)))


def distinct(nodes: Indices, width: int) -> Indices:
    """In the order of their first appearance."""
    return restrict(NO_ROWS, width, nodes).nodes


def spread(matrix: Rows, rows: Indices, amounts: Floats, width: int) -> Vector:
    """`amounts @ matrix[rows]`."""
    return Vector(*_spread(matrix, rows, amounts, room_for(width)), width)


def submatrix(matrix: Rows, rows: Indices, wanted: Indices, width: int = 0) -> Floats:
    """`matrix[rows][:, wanted]`, dense; square but for `width`. Only an empty column may repeat."""
    return _submatrix(matrix, rows, wanted, room_for(width or matrix.height))


def product(left: Rows, right: Rows) -> Rows:
    """`left @ right`, for a square `right`."""
    return _product(left, right, room_for(right.height))


@kernel
def _look_up(nodes: Indices, values: Floats, wanted: Indices, places: Room) -> Floats:
    result = np.empty(len(wanted))
    mark(places, nodes)
    for k, node in enumerate(wanted):
        place = np.int64(places[node])
        result[k] = values[place - (place > 0)] * (place > 0)
    clear(places, nodes)
    return result


@kernel
def mark(places: Room, nodes: Indices) -> None:
    """Give each node its position plus one."""
    for position, node in enumerate(nodes):
        places[node] = position + 1


@kernel
def clear(places: Room, nodes: Indices) -> None:
    for node in nodes:
        places[node] = 0


@kernel
def _restrict(matrix: Rows, besides: Indices, places: Room) -> tuple[Rows, Indices, Indices]:
    columns, own = np.empty_like(matrix.columns), np.empty_like(besides)
    nodes, found = np.empty(min(len(columns) + len(own), len(places)) + 1, np.int64), 0
    for k, node in enumerate(besides):
        nodes[found] = node
        found += places[node] == 0
        places[node] = places[node] or found
        own[k] = places[node] - 1
    for entry, column in enumerate(matrix.columns):
        place, nodes[np.uint64(found)] = np.int64(places[column]), column
        found += place == 0
        places[column] = place = place + found * (place == 0)
        columns[entry] = place - 1
    clear(places, nodes[:found])
    return Rows(matrix.starts, columns, matrix.values), nodes[:found], own


@kernel
def _spread(matrix: Rows, rows: Indices, amounts: Floats, places: Room) -> tuple[Indices, Floats]:
    starts, columns, values = matrix
    size, found = min(entries_in(matrix, rows), len(places)) + 1, 0
    nodes, sums = np.empty(size, np.int64), np.zeros(size)
    for position, row in enumerate(rows):
        look_ahead(matrix, rows, position)
        amount = amounts[position]
        for entry in range(starts[row], starts[row + 1] if amount else starts[row]):
            place, nodes[np.uint64(found)] = np.int64(places[columns[entry]]), columns[entry]
            found += place == 0
            places[columns[entry]] = place = place + found * (place == 0)
            sums[np.uint64(place - 1)] += amount * values[entry]
    clear(places, nodes[:found])
    return nodes[:found], sums[:found]


@kernel
def _submatrix(matrix: Rows, rows: Indices, wanted: Indices, places: Room) -> Floats:
    starts, columns, values = matrix
    result = np.zeros((len(rows), len(wanted)))
    mark(places, wanted)
    for position, row in enumerate(rows):
        for entry in range(starts[row], starts[row + 1]):
            if places[columns[entry]]:
                result[position, places[columns[entry]] - 1] = values[entry]
    clear(places, wanted)
    return result


@kernel
def _product(left: Rows, right: Rows, places: Room) -> Rows:
    starts, size, filled = np.zeros_like(left.starts), entries_in(right, left.columns), 0
    columns, values = np.empty(size, dtype=np.uint32), np.empty(size, dtype=np.float32)
    for position in range(len(starts) - 1):
        first, is_mean = filled, left.starts[position + 1] - left.starts[position] > 1
        for factor in range(left.starts[position], left.starts[position + 1]):
            look_ahead(right, left.columns, int(np.int64(factor)))
            row, weight = left.columns[factor], left.values[factor]
            if not is_mean:
                for entry in range(right.starts[row], right.starts[row + 1]):
                    at = np.uint64(filled) + entry - right.starts[row]
                    columns[at], values[at] = right.columns[entry], weight * right.values[entry]
                filled += int(np.int64(right.starts[row + 1] - right.starts[row]))
                continue
            for entry in range(right.starts[row], right.starts[row + 1]):
                column = right.columns[entry]
                if not places[column]:
                    columns[filled], values[filled] = column, 0
                    filled += 1
                    places[column] = filled
                values[places[column] - 1] += weight * right.values[entry]
        for at in range(first, filled if is_mean else first):
            places[columns[at]] = 0
        starts[position + 1] = filled
    return Rows(starts, columns[:filled], values[:filled])
