"""The sparse Green's function `G = L⁻¹ = I + P + P² + …`.

`G[i, j]` is how far item `i` moves when a source of strength 1 sits on item `j`.
"""

import numpy as np
from numpy.typing import NDArray

from app.core.config import DefaultConfig
from app.core.kernels.arrays import Indices, Singles, kernel
from app.core.kernels.runner import Runner
from app.core.kernels.selection import keep_largest
from app.core.kernels.sparse import Rows


def build_green(transitions: Rows, config: DefaultConfig, runner: Runner) -> Rows:
    """The largest entries of each row of `G`.

    The blank node gets none: the unknown items that it stands for share no source.
    """
    blocks = runner.map("green", _green_block, (transitions, config), transitions.height - 1)
    return Rows.stack([*blocks, Rows.from_padded(np.zeros((1, 0)), np.zeros((1, 0)))])


def _green_block(shared: tuple[Rows, DefaultConfig], block: range) -> Rows:
    transitions, config = shared
    rows = np.arange(block.start, block.stop)
    return Rows.from_padded(*_cut_rows(transitions, rows, config.reach, config.reach_tolerance))


@kernel
def _cut_rows(
    transitions: Rows, rows: Indices, keep: int, tolerance: float
) -> tuple[NDArray[np.uint32], Singles]:
    columns = np.zeros((len(rows), keep), dtype=np.uint32)
    values = np.zeros((len(rows), keep), dtype=np.float32)
    for position, row in enumerate(rows):
        for column, value in enumerate(green_row(transitions, row, tolerance)):
            if value > tolerance and value > values[position, -1]:
                keep_largest(columns[position], values[position], column, np.float64(value))
    return columns, values


@kernel
def green_row(transitions: Rows, row: int, tolerance: float) -> Singles:
    """One row of `G` by forward push: hand mass on along `P` while it exceeds `tolerance`.

    Each push loses the leak's share, so the work depends on the tolerance and not on the
    size of the graph.
    """
    starts, columns, values = transitions
    nodes = len(starts) - 1
    settled = np.zeros(nodes, dtype=np.float32)
    moving = np.zeros(nodes, dtype=np.float32)
    # A ring: an item enters when its mass crosses the tolerance, so at most once at a time.
    queue = np.empty(nodes + 1, dtype=np.uint32)
    queue[0], moving[row] = row, 1.0
    head, tail = 0, 1
    while head != tail:
        item = queue[head]
        head = head + 1 if head < nodes else 0
        mass, moving[item] = moving[item], 0.0
        settled[item] += mass
        for entry in range(starts[item], starts[item + 1]):
            neighbor = columns[entry]
            before = moving[neighbor]
            after = before + mass * values[entry]
            moving[neighbor] = after
            if before < tolerance <= after:
                queue[tail] = neighbor
                tail = tail + 1 if tail < nodes else 0
    for other in range(nodes):
        settled[other] += moving[other]
    return settled
