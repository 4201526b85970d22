"""The item graph, and how the default profile weighs its edges."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.config import DefaultConfig
from app.core.interactions.partitioned import UserItemMatrix
from app.core.kernels.arrays import Floats, Indices, Mask, Singles, kernel
from app.core.kernels.compact import submatrix
from app.core.kernels.instructions import add_four, prefetch
from app.core.kernels.runner import Held, Runner
from app.core.kernels.selection import keep_largest
from app.core.kernels.sparse import Csr, entries_in, prefetch_user


class EdgeConfig(NamedTuple):
    trusted_co_raters: int = 6
    """An edge with fewer co-raters may be chance, so no answer calls its items similar."""
    min_similarity: float = 0.12
    """Nor does an answer name an edge that is weaker than this, beside the strongest at its
    ends."""


CONFIG = EdgeConfig()
# How many items ahead their sums are prefetched. Those of a large catalog do not fit in the cache.
_AHEAD = 24


@dataclass(frozen=True)
class Graph:
    """Each item's neighbors, strongest first, and the number of co-raters behind each edge."""

    weights: Csr
    co_raters: NDArray[np.uint32]

    @classmethod
    def from_padded(
        cls, columns: NDArray[np.uint32], weights: Singles, co_raters: NDArray[np.uint32]
    ) -> "Graph":
        return cls(Csr.from_padded(columns, weights), co_raters[weights != 0])

    @classmethod
    def stack(cls, blocks: list["Graph"]) -> "Graph":
        return cls(
            Csr.stack([block.weights for block in blocks]),
            np.concatenate([block.co_raters for block in blocks]),
        )

    @cached_property
    def followed(self) -> Mask:
        """For each node, whether it is any other's neighbor."""
        return np.bincount(self.weights.columns, minlength=self.weights.height) > 0

    @property
    def degrees(self) -> Floats:
        return self.weights.sums

    @cached_property
    def similarity(self) -> Csr:
        """Similarity by ratings: an edge's weight over the strongest at its two ends, up to 1.

        It is 0 where a person would not see the link: the edge is weak, or so few rated both items
        that it may be chance. A small database, where no pair has many, gets a lower bar.
        """
        weights, rows = self.weights, self.weights.rows
        enough = min(CONFIG.trusted_co_raters, int(self.co_raters.max(initial=0)) // 4)
        strongest = np.zeros(weights.height, dtype=np.float32)
        for ends in (rows, weights.columns):
            np.maximum.at(strongest, ends, weights.values)
        roots = np.sqrt(strongest)
        similarity = weights.values / roots[rows] / roots[weights.columns]
        return weights.with_values(
            similarity * ((self.co_raters >= enough) & (similarity >= CONFIG.min_similarity))
        )

    def similarities(self, nodes: Indices, others: Indices) -> Floats:
        """The similarity of each of `nodes` with each of `others`, by an edge either way."""
        inward = submatrix(self.similarity, others, nodes)
        return np.asarray(np.maximum(submatrix(self.similarity, nodes, others), inward.T))


def build_graph(
    residuals: UserItemMatrix, nodes: int, config: DefaultConfig, runner: Runner
) -> Held[Graph]:
    """Link each item to the items whose residuals move with its own.

    For two items with `a` and `b` raters, `n` of them shared, whose residuals correlate by `c`:

        weight = (c · (n − 1) / (n − 1 + shrinkage))² · n / √(a·b)

    The first factor distrusts a correlation seen in few people; the second prefers items that
    share their audience. An item keeps its strongest neighbors with `c > 0`.
    """
    blocks = runner.blocks("graph", nodes, _graph_block, *residuals, config)
    return runner.combine(Graph.stack, blocks)


def _graph_block(block: range, by_user: Csr, by_item: Csr, config: DefaultConfig) -> Graph:
    # Σxy, Σx², Σy² and n for each other item, side by side so that an update is one cache line.
    sums = np.zeros((by_item.height, 4), np.float32)
    first, stop = block.start, block.stop
    return Graph.from_padded(
        *_correlate(by_user, by_item, first, stop, config.neighbors, config.shrinkage, sums)
    )


@kernel
def _correlate(
    by_user: Csr, by_item: Csr, first: int, stop: int, keep: int, shrinkage: float, sums: Singles
) -> tuple[NDArray[np.uint32], Singles, NDArray[np.uint32]]:
    item_starts, users, residuals = by_item
    nodes = len(item_starts) - 1
    columns = np.zeros((stop - first, keep), dtype=np.uint32)
    weights = np.zeros((stop - first, keep), dtype=np.float32)
    co_raters = np.zeros((stop - first, keep), dtype=np.uint32)
    everything, scratch = np.arange(nodes).astype(np.uint32), np.empty(nodes + 1, dtype=np.uint32)
    meetings, people = np.zeros(nodes, dtype=np.uint8), np.zeros(nodes, dtype=np.uint32)
    entries = np.empty(nodes + 1, dtype=np.uint64)
    # The order of the `others` breaks ties, so it must not depend on items that have only events.
    many = 1
    for item in range(nodes):
        many += item_starts[item + 1] > item_starts[item]
    for row, item in enumerate(range(first, stop)):
        audience = users[item_starts[item] : item_starts[item + 1]]
        own = residuals[item_starts[item] : item_starts[item + 1]]
        if entries_in(by_user, audience) <= many:
            others = _met_twice(by_user, audience, meetings, scratch)
            for met in others:
                prefetch(sums, 4 * np.int64(met))
            _add_pairs_met_twice(by_user, audience, own, meetings, entries, sums)
        else:
            others = everything
            _add_all_pairs(by_user, audience, own, sums)

        for position, met in enumerate(others):
            coming = np.int64(others[min(position + _AHEAD, len(others) - 1)])
            prefetch(sums, 4 * coming)
            prefetch(item_starts, coming)
            # The weight is kept as a fraction, with the correlation's sign. So one comparison,
            # which the processor can predict, rejects most items without a division.
            shared = np.float64(sums[met, 3])
            raters = float(len(audience) * (item_starts[met + 1] - item_starts[met]))
            product, damped = sums[met, 0] * (shared - 1), shared - 1 + shrinkage
            numerator = product * abs(product) * shared
            denominator = damped**2 * sums[met, 1] * sums[met, 2] * np.sqrt(raters)
            if numerator > weights[row, -1] * denominator and met != item:
                keep_largest(columns[row], weights[row], met, numerator / denominator)
                people[met] = shared
            sums[met, 0] = sums[met, 1] = sums[met, 2] = sums[met, 3] = 0
            meetings[met] = 0
        for slot in range(keep):
            co_raters[row, slot] = people[columns[row, slot]]
    return columns, weights, co_raters


@kernel
def _met_twice(
    by_user: Csr,
    audience: NDArray[np.uint32],
    meetings: NDArray[np.uint8],
    scratch: NDArray[np.uint32],
) -> NDArray[np.uint32]:
    """The items that at least two of these users rated.

    `meetings` starts as zeros. It gets each item's number of raters among them, capped at 2.
    """
    found = np.uint64(0)
    for position, user in enumerate(audience):
        prefetch_user(by_user, audience, position)
        for entry in range(by_user.starts[user], by_user.starts[user + 1]):
            item = scratch[found] = by_user.columns[entry]
            found += np.uint64(meetings[item] == 1)
            meetings[item] += meetings[item] < 2
    return scratch[:found]


@kernel
def _add_all_pairs(by_user: Csr, audience: NDArray[np.uint32], own: Singles, sums: Singles) -> None:
    """Add `(xy, x², y², 1)` to an item's `sums`, for each of its raters in the `audience`.

    `y` is the rater's residual on that item. `x` is their entry of `own`, which is parallel to
    `audience`.
    """
    starts, items, theirs = by_user
    for position, user in enumerate(audience):
        prefetch_user(by_user, audience, position)
        x = own[position]
        for entry in range(starts[user], starts[user + 1]):
            y = theirs[entry]
            add_four(sums, np.int64(items[entry]), (x * y, x * x, y * y, np.float32(1)))


@kernel
def _add_pairs_met_twice(
    by_user: Csr,
    audience: NDArray[np.uint32],
    own: Singles,
    meetings: NDArray[np.uint8],
    entries: NDArray[np.uint64],
    sums: Singles,
) -> None:
    """`_add_all_pairs` for the items of `_met_twice`. The others' `meetings` go back to 0."""
    starts, items, theirs = by_user
    for position, user in enumerate(audience):
        prefetch_user(by_user, audience, position)
        # The entries are picked first, since a branch on each could not be predicted.
        picked = np.uint64(0)
        for entry in range(starts[user], starts[user + 1]):
            meetings[items[entry]] = twice = meetings[items[entry]] & 2
            entries[picked] = entry
            picked += np.uint64(twice >> 1)
        x = own[position]
        for k in range(picked):
            y = theirs[entries[k]]
            add_four(sums, np.int64(items[entries[k]]), (x * y, x * x, y * y, np.float32(1)))
