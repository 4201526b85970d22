"""Counting the people whom some items share: exactly where that is cheap, and else on a sample."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.kernels.arrays import Floats, Indices, kernel
from app.core.kernels.sparse import Rows
from app.core.ratings import Ratings

SAMPLED_USERS = 16_384
"""A sketch has a bit for at most this many users: 2 KB an item."""
# The words of two sketches that can be compared in the time that one person takes to count.
_WORDS_A_PERSON = 60


class Audiences(NamedTuple):
    by_item: Rows
    sketches: NDArray[np.uint64]

    @classmethod
    def of(cls, ratings: Ratings, by_item: Rows) -> "Audiences":
        sampled = min(len(ratings.user_ids), SAMPLED_USERS)
        sketches = np.zeros((ratings.nodes, -(-sampled // 64)), dtype=np.uint64)
        _sketch(by_item, np.random.default_rng(0).permutation(len(ratings.user_ids)), sketches)
        return cls(by_item, sketches)


@kernel
def _sketch(by_item: Rows, bits: Indices, sketches: NDArray[np.uint64]) -> None:
    for item in range(len(sketches)):
        for user in by_item.columns[by_item.starts[item] : by_item.starts[item + 1]]:
            if bits[user] < SAMPLED_USERS:
                sketches[item, bits[user] // 64] |= np.uint64(1) << np.uint64(bits[user] % 64)


@kernel
def overlaps(audiences: Audiences, items: NDArray[np.uint32], room: NDArray[np.int32]) -> Floats:
    """The counts among `items`, as a lower triangle. `room` has, and keeps, a 0 for each user."""
    by_item, sketches = audiences
    counts, people = np.zeros((len(items), len(items))), 0
    for a, item in enumerate(items):
        counts[a, a] = by_item.starts[item + 1] - by_item.starts[item]
        people += int(counts[a, a])
    if 2 * people * _WORDS_A_PERSON < len(items) ** 2 * sketches.shape[1]:
        _count(by_item, items, people, room, counts)
    else:
        _estimate(sketches, items, counts)
    return counts


@kernel
def _count(
    by_item: Rows, items: NDArray[np.uint32], people: int, last: NDArray[np.int32], counts: Floats
) -> None:
    """Each user's items so far are a chain of entries, from `last` through `earlier`."""
    earlier, owners = np.empty(people + 1, dtype=np.int32), np.empty(people + 1, dtype=np.int32)
    entry = 0
    for a, item in enumerate(items):
        for user in by_item.columns[by_item.starts[item] : by_item.starts[item + 1]]:
            entry, other = entry + 1, last[user]
            earlier[entry], owners[entry], last[user] = other, a, entry
            while other:
                counts[a, owners[other]] += 1
                other = earlier[other]
    for item in items:
        for user in by_item.columns[by_item.starts[item] : by_item.starts[item + 1]]:
            last[user] = 0


@kernel
def _estimate(sketches: NDArray[np.uint64], items: NDArray[np.uint32], counts: Floats) -> None:
    """Cosines in the sample are scaled to the true counts, which keeps them positive definite."""
    scales = np.empty(len(items))
    for a, first in enumerate(items):
        scales[a] = np.sqrt(counts[a, a] / max(_shared_bits(sketches[first], sketches[first]), 1))
        for b in range(a):
            counts[a, b] = _shared_bits(sketches[first], sketches[items[b]]) * scales[a] * scales[b]


@kernel
def _shared_bits(first: NDArray[np.uint64], second: NDArray[np.uint64]) -> int:
    total = 0
    for word in range(len(first)):
        # The compiler knows this for a count of bits, and uses vector instructions for it.
        bits = first[word] & second[word]
        bits -= (bits >> np.uint64(1)) & np.uint64(0x5555555555555555)
        pairs = np.uint64(0x3333333333333333)
        bits = (bits & pairs) + ((bits >> np.uint64(2)) & pairs)
        bits = (bits + (bits >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
        total += int(np.int64((bits * np.uint64(0x0101010101010101)) >> np.uint64(56)))
    return total
