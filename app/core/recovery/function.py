"""Evaluating a recovered function on some nodes, at the cost of those alone."""

from typing import NamedTuple

import numpy as np

from app.core.graph.background import HABITS
from app.core.graph.prior import Prior
from app.core.kernels.arrays import Floats, Indices, Singles, kernel
from app.core.kernels.compact import Room, Vector, clear, room_for
from app.core.kernels.instructions import prefetch
from app.core.kernels.sparse import Rows, look_ahead, row_times


class Layers(NamedTuple):
    """What adds up to the function on some nodes."""

    usual: Floats
    """Without any taste for particular items."""
    broad: Floats
    """`T β`, of the taste axes."""
    near: Floats
    """`G s`."""

    @property
    def taste(self) -> Floats:
        return self.broad + self.near

    @property
    def total(self) -> Floats:
        return self.usual + self.taste


def evaluate(
    prior: Prior, sources: Vector, loadings: Floats, nodes: Indices, expected: Floats
) -> Layers:
    """`expected` is the baseline of each of the nodes. Single precision spares the cache."""
    on, strengths, width = sources
    habits, broad = _background(prior.background, loadings.astype(np.float32), nodes)
    return Layers(
        expected + habits, broad, _moved(prior.green, on, strengths, nodes, room_for(width))
    )


@kernel
def _moved(matrix: Rows, on: Indices, amounts: Floats, rows: Indices, room: Room) -> Floats:
    """`matrix[rows] @ x`, where `x` is `amounts` on some nodes and 0 elsewhere."""
    result, vector = np.empty(len(rows)), room.view(np.float32)
    for k, node in enumerate(on):
        vector[node] = amounts[k]
    for position, row in enumerate(rows):
        look_ahead(matrix, rows, position)
        result[position] = row_times(matrix, row, vector)
    clear(room, on)
    return result


@kernel
def _background(background: Singles, loadings: Singles, nodes: Indices) -> tuple[Floats, Floats]:
    habits, broad, width = np.empty(len(nodes)), np.empty(len(nodes)), len(loadings)
    for position, node in enumerate(nodes):
        coming = nodes[min(position + 8, len(nodes) - 1)] * width
        prefetch(background, coming)
        prefetch(background, coming + width - 1)
        first = whole = np.float32(0)
        for axis in range(HABITS):
            first += background[node, axis] * loadings[axis]
        for axis in range(width):
            whole += background[node, axis] * loadings[axis]
        habits[position], broad[position] = first, whole - first
    return habits, broad
