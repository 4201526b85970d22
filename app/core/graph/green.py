"""The sparse Green's function `G = L⁻¹ = I + P + P² + …`.

`G[i, j]` is how far item `i` moves when a source of strength 1 sits on item `j`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.config import DefaultConfig
from app.core.graph.prior_config import CONFIG
from app.core.kernels.arrays import Indices, Singles, kernel
from app.core.kernels.runner import Held, Runner
from app.core.kernels.selection import keep_largest
from app.core.kernels.sparse import Csr, prefetch_row

# The least residual of a node that a push has reached, so that 0 means not yet reached.
_TRACE = np.float32(1e-20)


def build_green(
    transitions: Held[Csr], nodes: int, config: DefaultConfig, runner: Runner
) -> Held[Csr]:
    """The largest entries of each row of `G`.

    The out-of-vocabulary node gets none: the unknown items that it stands for share no source.
    """
    blocks = runner.blocks("green", nodes - 1, _green_block, transitions, config)
    return runner.combine(Csr.stack, [*blocks, runner.submit(Csr.empty, 1)])


def _green_block(block: range, transitions: Csr, config: DefaultConfig) -> Csr:
    rows, scratch = np.arange(block.start, block.stop), _scratch(transitions.height)
    return Csr.from_padded(
        *_cut_rows(transitions, rows, config.reach, config.reach_tolerance, scratch)
    )


class _Scratch(NamedTuple):
    """Arrays with a slot for each node, reused so that a row costs only what it reaches."""

    estimate: Singles
    residual: Singles
    queue: NDArray[np.uint32]
    reached: NDArray[np.uint32]


def _scratch(nodes: int) -> _Scratch:
    masses, places = np.zeros(nodes, dtype=np.float32), np.empty(nodes + 2, dtype=np.uint32)
    return _Scratch(masses, masses.copy(), places, np.empty_like(places))


@kernel
def _cut_rows(
    transitions: Csr, rows: Indices, keep: int, tolerance: float, scratch: _Scratch
) -> tuple[NDArray[np.uint32], Singles]:
    columns = np.zeros((len(rows), keep), dtype=np.uint32)
    values = np.zeros((len(rows), keep), dtype=np.float32)
    estimate, residual, _, _ = scratch
    for position, row in enumerate(rows):
        for column in _push(transitions, row, CONFIG.pushed_from * tolerance, scratch):
            value = estimate[column] + residual[column]
            if value > max(tolerance, values[position, -1]):
                keep_largest(
                    columns[position], values[position], int(np.int64(column)), np.float64(value)
                )
            estimate[column] = residual[column] = 0
    return columns, values


def green_row(transitions: Csr, row: int, tolerance: float) -> Singles:
    scratch = _scratch(transitions.height)
    _push(transitions, row, tolerance, scratch)
    return scratch.estimate + scratch.residual


@kernel
def _push(transitions: Csr, row: int, tolerance: float, scratch: _Scratch) -> NDArray[np.uint32]:
    """One row of `G` by forward push: hand mass on along `P` while it exceeds `tolerance`.

    Each push loses the leak's share, so the work depends on the tolerance and not on the
    size of the graph. The row is left in `estimate + residual`; returns the nodes that it reaches.
    """
    starts, columns, values = transitions
    # The queue is a ring: an item enters when its mass crosses the tolerance, so once at a time.
    estimate, residual, queue, reached = scratch
    queue[0], reached[0], residual[row] = row, row, 1.0
    head, tail, found, last, bar = 0, 1, 1, len(queue) - 1, np.float32(tolerance)
    while head != tail:
        prefetch_row(transitions, queue[: max(tail, head + 1)], head)
        item = queue[head]
        head = head + 1 if head < last else 0
        mass, residual[item] = residual[item], _TRACE
        estimate[item] += mass
        # Each neighbor is written to both lists, and stays there only if the list's end advances.
        # That avoids two branches that the processor could not predict.
        for entry in range(starts[item], starts[item + 1]):
            neighbor = reached[np.uint64(found)] = queue[np.uint64(tail)] = columns[entry]
            before = residual[neighbor]
            after = residual[neighbor] = max(before + mass * values[entry], _TRACE)
            found += before == 0
            tail += (before < bar) & (bar <= after)
            tail = tail if tail <= last else 0
    return reached[:found]
