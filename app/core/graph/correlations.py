"""The loops that find each item's strongest edges, by the weight that `build_graph` defines.

For one item at a time, they go through its raters, and add each rater's residuals to the sums of
the other items. A much rated item meets most of the catalog, so all sums are then scanned. For any
other item, a first pass finds the few items with two or more co-raters, and only those are summed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.kernels.arrays import Singles, kernel
from app.core.kernels.instructions import add_four, prefetch
from app.core.kernels.selection import keep_largest
from app.core.kernels.sparse import Csr, entries_in, prefetch_user

# How many items ahead their sums are prefetched. Those of a large catalog do not fit in the cache.
_AHEAD = 64
# With more items than this, all sums that a user adds to are prefetched first. That saves a third
# of the time at a million items, and would cost a fifth at 100,000.
_CACHED_ITEMS = 2**18
# Scanning all sums is faster than a first pass, once the ratings of an item's raters outnumber the
# catalog's items divided by this.
_SCANNED_A_RATING = 4
# A scan tests this many items at once, with vector instructions.
_RUN = 128


class _Others(NamedTuple):
    """Arrays with a row for every item, by which one item is compared with all the others."""

    sums: Singles
    """`Σxy`, `Σx²`, `Σy²` and `n`, side by side so that an update touches one cache line."""
    roots: Singles
    """The square root of the item's number of raters."""
    co_raters: NDArray[np.uint32]
    """`n`, saved for the items that became neighbors, since their `sums` are cleared."""


def strongest_edges(
    block: range, by_user: Csr, by_item: Csr, keep: int, shrinkage: float
) -> tuple[NDArray[np.uint32], Singles, NDArray[np.uint32]]:
    """For each item of a block: its `keep` neighbors, their weights, and their co-raters.

    The matrices hold residuals. A row of the result is padded with weights of 0.
    """
    nodes, roots = by_item.height, np.sqrt(np.diff(by_item.starts), dtype=np.float32)
    others = _Others(np.zeros((nodes, 4), np.float32), roots, np.zeros(nodes, np.uint32))
    # A scan breaks ties in its own way, so items with only events must not decide who gets one.
    scanned_from = int(np.count_nonzero(roots) / _SCANNED_A_RATING)
    return _correlate(
        by_user, by_item, block.start, block.stop, keep, shrinkage, scanned_from, others
    )


@kernel
def _correlate(
    by_user: Csr,
    by_item: Csr,
    first: int,
    stop: int,
    keep: int,
    shrinkage: float,
    scanned_from: int,
    others: _Others,
) -> tuple[NDArray[np.uint32], Singles, NDArray[np.uint32]]:
    item_starts, users, residuals = by_item
    nodes, sums = len(item_starts) - 1, others.sums
    columns = np.zeros((stop - first, keep), dtype=np.uint32)
    weights = np.zeros((stop - first, keep), dtype=np.float32)
    co_raters = np.zeros((stop - first, keep), dtype=np.uint32)
    everything, scratch = np.arange(nodes).astype(np.uint32), np.empty(nodes + 1, dtype=np.uint32)
    meetings, entries = np.zeros(nodes, dtype=np.uint8), np.empty(nodes + 1, dtype=np.uint64)
    for row, item in enumerate(range(first, stop)):
        audience = users[item_starts[item] : item_starts[item + 1]]
        own = residuals[item_starts[item] : item_starts[item + 1]]
        if entries_in(by_user, audience) > scanned_from:
            _add_all_pairs(by_user, audience, own, sums)
            _scan(item, everything, others, shrinkage, columns[row], weights[row])
        else:
            candidates = _met_twice(by_user, audience, meetings, scratch)
            for other in candidates:
                prefetch(sums, 4 * np.int64(other))
            _add_pairs_met_twice(by_user, audience, own, meetings, entries, sums)
            _keep_strongest(item, candidates, others, shrinkage, columns[row], weights[row])
            for other in candidates:
                meetings[other] = 0
        for slot in range(keep):
            co_raters[row, slot] = others.co_raters[columns[row, slot]]
    return columns, weights, co_raters


@kernel
def _weight(
    xy: float, xx: float, yy: float, co_raters: float, roots: float, shrinkage: float
) -> tuple[float, float]:
    """An edge's weight as a numerator, with the correlation's sign, and a denominator.

    So most edges are rejected without a division. `roots` is the product of the two ends' roots.
    """
    shared = np.float64(co_raters)
    product, damped = xy * (shared - 1), shared - 1 + shrinkage
    return product * abs(product) * shared, damped**2 * xx * yy * roots


@kernel
def _keep_strongest(
    item: int,
    candidates: NDArray[np.uint32],
    others: _Others,
    shrinkage: float,
    columns: NDArray[np.uint32],
    weights: Singles,
) -> None:
    """Insert the strongest `candidates` into an item's row of edges, and clear all their sums."""
    sums, roots, co_raters = others
    for position, other in enumerate(candidates):
        coming = np.int64(candidates[min(position + _AHEAD, len(candidates) - 1)])
        prefetch(sums, 4 * coming)
        prefetch(roots, coming)
        xy, xx, yy, shared = sums[other, 0], sums[other, 1], sums[other, 2], sums[other, 3]
        numerator, denominator = _weight(xy, xx, yy, shared, roots[item] * roots[other], shrinkage)
        if numerator > weights[-1] * denominator and other != item:
            keep_largest(columns, weights, other, numerator / denominator)
            co_raters[other] = shared
        sums[other, 0] = sums[other, 1] = sums[other, 2] = sums[other, 3] = 0


@kernel
def _scan(
    item: int,
    everything: NDArray[np.uint32],
    others: _Others,
    shrinkage: float,
    columns: NDArray[np.uint32],
    weights: Singles,
) -> None:
    """`_keep_strongest` for all items. A run of items in which none is strong enough is skipped."""
    flat_sums, own_root = others.sums.reshape(-1), others.roots[item]
    for start in range(0, len(everything), _RUN):
        stop, weakest, stronger = start + _RUN, weights[-1], 0
        sums, roots = flat_sums[4 * start : 4 * stop], others.roots[start:stop]
        for k in range(len(roots)):
            xy, xx, yy, shared = sums[4 * k], sums[4 * k + 1], sums[4 * k + 2], sums[4 * k + 3]
            numerator, denominator = _weight(xy, xx, yy, shared, own_root * roots[k], shrinkage)
            stronger += numerator > weakest * denominator
        if stronger:
            _keep_strongest(item, everything[start:stop], others, shrinkage, columns, weights)
        else:
            for k in range(len(sums)):
                sums[k] = 0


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
    """For each rating by a user of the `audience`, add `(xy, x², y², 1)` to that item's `sums`.

    `y` is that rating's residual. `x` is the user's residual on the item whose audience this is,
    and comes from `own`, which is parallel to `audience`.
    """
    starts, items, theirs = by_user
    for position, user in enumerate(audience):
        prefetch_user(by_user, audience, position)
        if len(sums) > _CACHED_ITEMS:
            for entry in range(starts[user], starts[user + 1]):
                prefetch(sums, 4 * np.int64(items[entry]))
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
    """`_add_all_pairs` for the items of `_met_twice`. It also resets `meetings` of 1 to 0."""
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
