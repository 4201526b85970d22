"""Which items could be a user's interest centers, and the ratings that speak for each."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.kernels.arrays import Floats, Indices, Singles, kernel
from app.core.kernels.compact import CompactRows
from app.core.kernels.selection import keep_largest, largest
from app.core.kernels.sparse import Csr
from app.core.recovery.centers_config import CONFIG

Sides = NDArray[np.int8]


class Candidates(NamedTuple):
    """Items that could be centers, as parallel arrays."""

    nodes: Indices
    sides: Sides
    """1 for a liked item, and -1 for a disliked one."""
    own: Indices
    """The position of the user's rating of the item itself, or -1."""
    needed: Indices
    """The number of ratings that it must rest on."""
    support: Floats
    """The sum of each row of `evidence`."""
    evidence: Csr
    """Row `k`: how much each of the ratings speaks for candidate `k`."""


def find_candidates(
    around: CompactRows, weights: Singles, offsets: Floats, sides: Sides, *, light: bool
) -> Candidates:
    """The items that at least two similar ratings, and most of all similar ratings, support.

    `around` has a row of similar items for each rating, and `offsets` says how far each rating is
    from the user's usual one. `sides` is 1 or -1 for each of its nodes that is clearly liked or
    disliked, and else 0. A rating supports its own item too, and for a `light` user that is enough.
    """
    own, needed, votes, support, merits = _tally(around, weights, offsets, sides, light)
    best = largest(merits, CONFIG.max_candidates)
    best = best[merits[best] > 0]
    evidence = _collect(around, offsets, sides, best, votes)
    return Candidates(
        around.nodes[best], sides[best], own[best], needed[best], support[best], evidence
    )


@kernel
def _tally(
    around: CompactRows, weights: Singles, offsets: Floats, sides: Sides, light: bool
) -> tuple[Indices, Indices, Indices, Floats, Floats]:
    """For each node: its own rating, the votes that it needs and has, its support and merit."""
    (starts, columns, values), size = around.rows, len(sides)
    own, needed, votes = np.full(size, -1), np.full(size, 2), np.zeros(size, dtype=np.int64)
    similarity, support, dissent = np.zeros(size), np.zeros(size), np.zeros(size)
    for position, rated in enumerate(around.own):
        offset, side = offsets[position], sides[rated]
        own[rated], needed[rated] = position, 2 - light
        votes[rated] += 1
        similarity[rated] += 1
        support[rated] += abs(offset)
        for entry in range(starts[position], starts[position + 1]):
            node, agrees = columns[entry], sides[columns[entry]] == side
            votes[node] += agrees
            similarity[node] += agrees * values[entry]
            support[node] += agrees * values[entry] * abs(offset)
            dissent[node] += (
                ((not agrees) & (offset * sides[node] < 0)) * values[entry] * abs(offset)
            )
    merits = np.zeros(size)
    for k, node in enumerate(around.nodes):
        able = (sides[k] != 0) & (votes[k] >= needed[k]) & (similarity[k] >= CONFIG.min_similarity)
        if able & (support[k] > CONFIG.majority * dissent[k]):
            merits[k] = max(support[k] * weights[node], 1e-30)
    return own, needed, votes, support, merits


@kernel
def _collect(
    around: CompactRows, offsets: Floats, sides: Sides, best: Indices, votes: Indices
) -> Csr:
    """The `evidence` matrix of the `best` nodes."""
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
    return Csr(starts, positions, amounts)


@kernel
def claim_evidence(
    candidates: Candidates, k: int, claimed: NDArray[np.bool_], evidence: Indices
) -> bool:
    """Write candidate `k`'s own rating and its strongest others to `evidence`, and claim them.

    Return False, and claim nothing, if it rests mainly on ratings that other centers have claimed.
    """
    starts, ratings, amounts = candidates.evidence
    best, strongest = (
        np.zeros(CONFIG.max_evidence, np.uint32),
        np.zeros(CONFIG.max_evidence, np.float32),
    )
    balance, own = 0.0, candidates.own[k]
    for entry in range(starts[k], starts[k + 1]):
        rating, amount = int(np.int64(ratings[entry])), np.float64(amounts[entry])
        if claimed[rating] and rating == own:
            return False
        balance += -amount if claimed[rating] else amount
        if not claimed[rating] and rating != own and amount > strongest[-1]:
            keep_largest(best, strongest, rating, amount)
    floor = CONFIG.min_evidence * strongest[0]
    if own >= 0:
        keep_largest(best, strongest, own, np.float64(strongest[0] + 1))
    if balance <= 0 or strongest[candidates.needed[k] - 1] <= floor:
        return False
    for slot in range(CONFIG.max_evidence):
        if strongest[slot] > floor:
            evidence[slot], claimed[best[slot]] = best[slot], True
    return True
