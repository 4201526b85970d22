"""Counting the people whom some items share: exactly where that is cheap, and else on a sample."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.kernels.arrays import Indices, Singles, kernel
from app.core.kernels.instructions import count_bits
from app.core.kernels.sparse import Rows, entries_in, look_ahead
from app.core.ratings import Ratings

SAMPLED_USERS = 16_384
"""A sketch has a bit for at most this many users: 2 KB an item."""
# The words of two sketches that can be compared in the time that one person takes to count.
_WORDS_A_PERSON = 60
# Bits; a sketch of whole strides is compared by vector instructions alone.
_STRIDE = 2048


class Audiences(NamedTuple):
    by_item: Rows
    sketches: NDArray[np.uint64]

    @classmethod
    def of(cls, ratings: Ratings, by_item: Rows) -> "Audiences":
        sampled = min(len(ratings.user_ids), SAMPLED_USERS)
        sketches = np.zeros(
            (ratings.nodes, -(-sampled // _STRIDE) * _STRIDE // 64), dtype=np.uint64
        )
        _sketch(by_item, np.random.default_rng(0).permutation(len(ratings.user_ids)), sketches)
        return cls(by_item, sketches)


@kernel
def _sketch(by_item: Rows, bits: Indices, sketches: NDArray[np.uint64]) -> None:
    for item in range(len(sketches)):
        for user in by_item.columns[by_item.starts[item] : by_item.starts[item + 1]]:
            if bits[user] < SAMPLED_USERS:
                sketches[item, bits[user] // 64] |= np.uint64(1) << np.uint64(bits[user] % 64)


@kernel
def overlaps(audiences: Audiences, items: NDArray[np.uint32], room: NDArray[np.int32]) -> Singles:
    """The counts among `items`, as a symmetric matrix. `room` has, and keeps, a 0 for each user."""
    by_item, sketches = audiences
    counts, people = np.zeros((len(items), len(items)), np.float32), entries_in(by_item, items)
    for a, item in enumerate(items):
        counts[a, a] = by_item.starts[item + 1] - by_item.starts[item]
    if 2 * people * _WORDS_A_PERSON < len(items) ** 2 * sketches.shape[1]:
        _count(by_item, items, people, room, counts)
    else:
        _estimate(sketches, items, counts)
    for a in range(len(items)):
        for b in range(a):
            counts[b, a] = counts[a, b]
    return counts


@kernel
def _count(
    by_item: Rows, items: NDArray[np.uint32], people: int, last: NDArray[np.int32], counts: Singles
) -> None:
    """Each user's items so far are a chain of entries, from `last` through `earlier`."""
    starts, users, _ = by_item
    earlier, owners = np.empty(people + 1, dtype=np.uint32), np.empty(people + 1, dtype=np.uint32)
    entry = 0
    for a, item in enumerate(items):
        look_ahead(by_item, items, a)
        for at in range(starts[item], starts[item + 1]):
            entry += 1
            earlier[entry], owners[entry], last[users[at]] = last[users[at]], a, entry
    for item in items:
        for at in range(starts[item], starts[item + 1]):
            last[users[at]] = 0
    # All chains are followed a step at a time, which spares the processor guessing their lengths.
    links, askers, left = earlier[1:].copy(), owners[1:].copy(), people
    while left:
        kept = np.uint64(0)
        for k in range(left):
            links[kept], askers[kept] = links[k], askers[k]
            kept += np.uint64(links[k] != 0)
        left = int(np.int64(kept))
        for k in range(left):
            counts[askers[k], owners[links[k]]] += np.float32(1)
            links[k] = earlier[links[k]]


@kernel
def _estimate(sketches: NDArray[np.uint64], items: NDArray[np.uint32], counts: Singles) -> None:
    """Cosines in the sample are scaled to the true counts, which keeps them positive definite."""
    scales = np.empty(len(items))
    for a, first in enumerate(items):
        for b in range(a, -1, -1):
            second, shared = items[b], 0
            for word in range(sketches.shape[1]):
                shared += count_bits(sketches[first, word] & sketches[second, word])
            if a == b:
                scales[a] = np.sqrt(counts[a, a] / max(shared, 1))
            else:
                counts[a, b] = shared * scales[a] * scales[b]
