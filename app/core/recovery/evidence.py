"""Which items could be a user's interest centers, and the ratings that speak for each."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.kernels.arrays import Floats, Indices, Singles, kernel
from app.core.kernels.selection import largest
from app.core.kernels.sparse import Rows

MAX_CANDIDATES = 256
# The ratings on a center's side outweigh those on the other by this factor.
_MAJORITY = 2.0
# An unrated center is tied to its evidence by a few close links, or by many loose ones.
_MIN_KINSHIP = 0.9

Sides = NDArray[np.int8]


class Leanings(NamedTuple):
    """A user's ratings that may be named as evidence, in the order of their nodes."""

    nodes: Indices
    offsets: Floats
    """How far each is from the user's usual rating."""


class Candidates(NamedTuple):
    nodes: Indices
    sides: Sides
    own: Indices
    """The place of each one's own rating among the leanings, or -1."""
    needed: Indices
    """How many ratings each must rest on."""
    support: Floats
    """The sum of each row of `evidence`."""
    evidence: Rows
    """Row `k`: how much each of the leanings speaks for candidate `k`."""


class _Tally(NamedTuple):
    nodes: Indices
    votes: Indices
    """The number of linked ratings on each node's side."""
    kinship: Floats
    """The sum of their links."""
    support: Floats
    """The same, with each link weighted by its rating's distance from the usual."""
    dissent: Floats
    """Likewise for the ratings on the other side."""


def find_candidates(
    links: Rows, weights: Singles, leanings: Leanings, sides: Sides, *, light: bool
) -> Candidates:
    """The items that two linked ratings, and most of them, speak for.

    `sides` is 1 or -1 for each node that is clearly liked or disliked, and else 0. A rating
    speaks for its own item too, and for a `light` user that is enough.
    """
    nodes, votes, kinship, support, dissent = _tally(links, leanings, sides)
    places = np.searchsorted(leanings.nodes, nodes).clip(max=len(leanings.nodes) - 1)
    own = np.where(leanings.nodes[places] == nodes, places, -1)
    needed = np.where((own >= 0) & light, 1, 2)
    able = (votes >= needed) & (kinship >= _MIN_KINSHIP) & (support > _MAJORITY * dissent)
    best = largest(np.where(able, support * weights[nodes], -np.inf), MAX_CANDIDATES)
    evidence = _collect(links, leanings, sides, nodes[best], votes[best])
    return Candidates(
        nodes[best], sides[nodes[best]], own[best], needed[best], support[best], evidence
    )


@kernel
def _tally(links: Rows, leanings: Leanings, sides: Sides) -> _Tally:
    """For the nodes with a side that any rating is linked to."""
    room = min(len(sides), len(leanings.nodes) + _entries(links, leanings.nodes))
    nodes, votes = np.empty(room, dtype=np.int64), np.zeros(room, dtype=np.int64)
    kinship, support, dissent = np.zeros(room), np.zeros(room), np.zeros(room)
    places, found = np.zeros(len(sides), dtype=np.int32), 0
    for position, rated in enumerate(leanings.nodes):
        offset = leanings.offsets[position]
        for step in range(_degree(links, rated) + 1):
            node, weight = _link(links, rated, step)
            if sides[node] == 0:
                continue
            if not places[node]:
                nodes[found] = node
                found += 1
                places[node] = found
            if sides[rated] == sides[node]:
                votes[places[node] - 1] += 1
                kinship[places[node] - 1] += weight
                support[places[node] - 1] += weight * abs(offset)
            elif offset * sides[node] < 0:
                dissent[places[node] - 1] += weight * abs(offset)
    return _Tally(nodes[:found], votes[:found], kinship[:found], support[:found], dissent[:found])


@kernel
def _collect(links: Rows, leanings: Leanings, sides: Sides, nodes: Indices, votes: Indices) -> Rows:
    places, starts = np.zeros(len(sides), np.int32), np.zeros(len(nodes) + 1, dtype=np.uint64)
    for place, node in enumerate(nodes):
        places[node] = place + 1
        starts[place + 1] = starts[place] + np.uint64(votes[place])
    size, ends = int(starts[-1]), starts[:-1].copy()
    positions, amounts = np.empty(size, dtype=np.uint32), np.empty(size, dtype=np.float32)
    for position, rated in enumerate(leanings.nodes):
        for step in range(_degree(links, rated) + 1):
            node, weight = _link(links, rated, step)
            if places[node] and sides[rated] == sides[node]:
                entry = ends[places[node] - 1]
                positions[entry] = position
                amounts[entry] = weight * abs(leanings.offsets[position])
                ends[places[node] - 1] += np.uint64(1)
    return Rows(starts, positions, amounts)


@kernel
def _link(links: Rows, node: int, step: int) -> tuple[int, float]:
    """Step 0 is the item itself; then come its links."""
    if step == 0:
        return node, 1.0
    entry = np.int64(links.starts[node]) + step - 1
    return int(np.int64(links.columns[entry])), float(links.values[entry])


@kernel
def _degree(links: Rows, node: int) -> int:
    return int(np.int64(links.starts[node + 1] - links.starts[node]))


@kernel
def _entries(links: Rows, nodes: Indices) -> int:
    total = 0
    for node in nodes:
        total += _degree(links, node)
    return total
