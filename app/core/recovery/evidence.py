"""Which items could be a user's interest centers, and the ratings that speak for each."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.kernels.arrays import Floats, Indices, Singles, kernel
from app.core.kernels.compact import Block
from app.core.kernels.selection import largest
from app.core.kernels.sparse import Rows

MAX_CANDIDATES = 256
# The ratings on a center's side outweigh those on the other by this factor.
_MAJORITY = 2.0
# An unrated center is tied to its evidence by a few close links, or by many loose ones.
_MIN_KINSHIP = 0.9

Sides = NDArray[np.int8]


class Candidates(NamedTuple):
    nodes: Indices
    sides: Sides
    own: Indices
    """The place of each one's own among the ratings, or -1."""
    needed: Indices
    """How many ratings each must rest on."""
    support: Floats
    """The sum of each row of `evidence`."""
    evidence: Rows
    """Row `k`: how much each of the ratings speaks for candidate `k`."""


def find_candidates(
    around: Block, weights: Singles, offsets: Floats, sides: Sides, *, light: bool
) -> Candidates:
    """The items that two linked ratings, and most of them, speak for.

    `around` has a row of links for each rating, and `offsets` says how far each is from the user's
    usual one. `sides` is 1 or -1 for each of its nodes that is clearly liked or disliked, and else
    0. A rating speaks for its own item too, and for a `light` user that is enough.
    """
    own, needed, votes, support, merits = _tally(around, weights, offsets, sides, light)
    best = largest(merits, MAX_CANDIDATES)
    best = best[merits[best] > 0]
    evidence = _collect(around, offsets, sides, best, votes)
    return Candidates(
        around.nodes[best], sides[best], own[best], needed[best], support[best], evidence
    )


@kernel
def _tally(
    around: Block, weights: Singles, offsets: Floats, sides: Sides, light: bool
) -> tuple[Indices, Indices, Indices, Floats, Floats]:
    (starts, columns, values), size = around.rows, len(sides)
    own, needed, votes = np.full(size, -1), np.full(size, 2), np.zeros(size, dtype=np.int64)
    kinship, support, dissent = np.zeros(size), np.zeros(size), np.zeros(size)
    for position, rated in enumerate(around.own):
        offset, side = offsets[position], sides[rated]
        own[rated], needed[rated] = position, 2 - light
        votes[rated] += 1
        kinship[rated] += 1
        support[rated] += abs(offset)
        for entry in range(starts[position], starts[position + 1]):
            node, agrees = columns[entry], sides[columns[entry]] == side
            votes[node] += agrees
            kinship[node] += agrees * values[entry]
            support[node] += agrees * values[entry] * abs(offset)
            dissent[node] += (
                ((not agrees) & (offset * sides[node] < 0)) * values[entry] * abs(offset)
            )
    merits = np.zeros(size)
    for k, node in enumerate(around.nodes):
        able = (sides[k] != 0) & (votes[k] >= needed[k]) & (kinship[k] >= _MIN_KINSHIP)
        if able & (support[k] > _MAJORITY * dissent[k]):
            merits[k] = max(support[k] * weights[node], 1e-30)
    return own, needed, votes, support, merits


@kernel
def _collect(around: Block, offsets: Floats, sides: Sides, best: Indices, votes: Indices) -> Rows:
    links = around.rows
    places, starts = np.zeros(len(sides), np.int64), np.zeros(len(best) + 1, dtype=np.uint64)
    for place, node in enumerate(best):
        places[node] = place + 1
        starts[place + 1] = starts[place] + np.uint64(votes[node])
    size, ends = int(starts[-1]), starts[:-1].copy()
    positions, amounts = np.empty(size, dtype=np.uint32), np.empty(size, dtype=np.float32)
    for position, rated in enumerate(around.own):
        first, stop = np.int64(links.starts[position]), np.int64(links.starts[position + 1])
        # The step past its links is the item itself.
        for step in range(first, stop + 1 if sides[rated] else first):
            node = np.int64(links.columns[step]) if step < stop else rated
            if places[node] and sides[rated] == sides[node]:
                entry, weight = ends[places[node] - 1], links.values[step] if step < stop else 1
                positions[entry], amounts[entry] = position, weight * abs(offsets[position])
                ends[places[node] - 1] += np.uint64(1)
    return Rows(starts, positions, amounts)
