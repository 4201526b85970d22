"""First-order transitions: what users choose soon after an item.

With `c` the decayed count of users who had `i` within a window after `j`, and `n` the items' users:

    matrix[j, i] ∝ (c / (n_j^0.7 n_i^0.4))^0.7
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from app.core.config import Config
from app.core.interactions.log import Log
from app.core.interactions.partitioned import Partitioned
from app.core.kernels.arrays import Floats, Indices, Singles, kernel
from app.core.kernels.runner import Held
from app.core.kernels.selection import keep_largest
from app.core.kernels.sparse import Csr
from app.core.ranking.signals import base
from app.core.ranking.signals.base import ItemToItem


class TransitionsConfig(NamedTuple):
    successors: int = 200
    """The entries that a row keeps."""
    window: int = 12
    """An item counts as a successor up to this many interactions later."""
    step_decay: float = 0.8
    """Each step between the two multiplies the count by this."""
    from_exponent: float = 0.7
    """The count is divided by this power of the earlier item's users."""
    to_exponent: float = 0.4
    """It is divided by this power of the later item's, or bestsellers would follow everything."""
    flattening: float = 0.7
    """Under 1, several interactions that lead to an item say more than one that does strongly."""
    typical_weight: float = 0.02
    """The weight that flattening leaves as it is, which keeps the scale of the other signals."""
    longest_tie: int = 20
    """More of a user's interactions than this at one time are an import, and no sequence."""


CONFIG = TransitionsConfig()


@dataclass(frozen=True)
class Transitions(ItemToItem):
    name = "follows"
    description = "It tends to follow the user's latest likes."
    half_lives = (4.0, 1.0)
    default_weights = (0.0, 0.0)
    prior_weights = (0.5, 0.5)

    @classmethod
    def fit(cls, log: Partitioned[Log], config: Config) -> Held[Self] | None:
        pairs, runner = log.firsts.pairs, log.runner
        if not pairs.has_sequences:
            return None
        damped = pairs.item_weights + base.CONFIG.popularity_damping
        in_order = pairs.map(_in_order).combine(_concatenated)
        shared = runner.submit(_sequences, in_order, damped**-CONFIG.to_exponent)
        del in_order
        blocks = runner.blocks("follows", pairs.nodes, _fit_block, shared)
        return runner.submit(cls._of_counts, runner.combine(Csr.stack, blocks), damped)

    @classmethod
    def _of_counts(cls, counts: Csr, damped: Floats) -> Self:
        weights = counts.values * damped[counts.rows] ** -CONFIG.from_exponent
        typical = CONFIG.typical_weight
        return cls(counts.with_values(typical * (weights / typical) ** CONFIG.flattening))


class _InOrder(NamedTuple):
    """Some users' interactions by user and time, with the fields of `_Sequences`."""

    users: NDArray[np.int32]
    items: NDArray[np.int32]
    moments: Indices
    kind_weights: Singles


class _Sequences(NamedTuple):
    """All interactions, sorted by user and time."""

    users: NDArray[np.int32]
    items: NDArray[np.int32]
    moments: Indices
    """The same number for a user's interactions of one time; -1 for one that is in no sequence."""
    positions: Csr
    """Row `j`: where item `j` is in the arrays above."""
    discounts: Floats
    kind_weights: Singles
    """The weight of each interaction's kind."""


def _in_order(rows: Log) -> _InOrder:
    # Within one time the order is not known, and must not be that of the ids.
    shuffled, times = np.random.default_rng(0).permutation(len(rows)), rows.known_times
    order = shuffled[np.lexsort((times[shuffled], rows.users[shuffled]))]
    users, items, times = rows.users[order], rows.items[order], times[order]
    moments = np.cumsum((np.diff(times, prepend=np.nan) != 0) | (np.diff(users, prepend=-1) != 0))
    moments[(np.bincount(moments)[moments] > CONFIG.longest_tie) | np.isnan(times)] = -1
    kind_weights = np.ones(len(rows)) if rows.weights is None else rows.weights[order]
    return _InOrder(users, items, moments, kind_weights.astype(np.float32))


def _concatenated(parts: list[_InOrder]) -> _InOrder:
    """Join the partitions' rows. Each numbers its users from 0, so they are renumbered."""
    firsts = np.cumsum([0, *(one.users.max(initial=-1) + 1 for one in parts[:-1])], dtype=np.int32)
    moved = [x._replace(users=x.users + first) for x, first in zip(parts, firsts, strict=True)]
    return _InOrder(*map(np.concatenate, zip(*moved, strict=True)))


def _sequences(rows: _InOrder, discounts: Floats) -> _Sequences:
    counts = np.bincount(rows.items, minlength=len(discounts))
    positions = Csr.of(counts, np.argsort(rows.items, kind="stable"), np.empty(0))
    return _Sequences(rows.users, rows.items, rows.moments, positions, discounts, rows.kind_weights)


def _fit_block(block: range, shared: _Sequences) -> Csr:
    weights = CONFIG.step_decay ** np.arange(CONFIG.window + 1, dtype=np.float64)
    return Csr.from_padded(
        *_count_successors(shared, block.start, block.stop, weights, CONFIG.successors)
    )


@kernel
def _count_successors(
    sequences: _Sequences, first: int, stop: int, weights: Floats, keep: int
) -> tuple[NDArray[np.uint32], Singles]:
    users, items, moments, positions, discounts, kind_weights = sequences
    columns = np.zeros((stop - first, keep), dtype=np.uint32)
    values = np.zeros((stop - first, keep), dtype=np.float32)
    sums, touched = np.zeros(len(discounts)), np.empty(len(discounts), dtype=np.int64)
    people = np.zeros(len(discounts))
    window = len(weights) - 1
    for row, item in enumerate(range(first, stop)):
        found = 0
        for entry in range(positions.starts[item], positions.starts[item + 1]):
            at = int(np.int64(positions.columns[entry]))
            for near in range(max(at - window, 0), min(at + window + 1, len(items))):
                if near == at or users[near] != users[at] or not 0 <= moments[at] <= moments[near]:
                    continue
                if sums[items[near]] == 0:
                    touched[found] = items[near]
                    found += 1
                # Of two at one time, either may have been the first.
                weight = weights[abs(near - at)] / (1 + (moments[near] == moments[at]))
                sums[items[near]] += weight * min(kind_weights[at], kind_weights[near])
                people[items[near]] += 1
        for other in touched[:found]:
            # One user is not counted: what only one did is chance.
            value = sums[other] * discounts[other] * (1 - 1 / people[other])
            if value > values[row, -1]:
                keep_largest(columns[row], values[row], other, value)
            sums[other] = people[other] = 0
    return columns, values
