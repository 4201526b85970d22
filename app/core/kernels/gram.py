"""The Gram matrix `XᵀX` of a few items: exact where that is cheap, and else from a sample."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.kernels.arrays import Indices, Singles, kernel
from app.core.kernels.selection import bisected
from app.core.kernels.sparse import Csr, entries_in, prefetch_row

SAMPLED_USERS = 16_384
"""A sketch has a bit for at most this many users: 2 KB an item."""
# The words of two sketches that can be compared in the time that one person takes to count.
_WORDS_A_PERSON = 60
# Bits; a sketch of whole strides is compared by vector instructions alone.
_STRIDE = 2048
# A sketch with fewer bits is made about as fast as it is loaded, and most items have such a one.
_STORED_FROM_BITS = 32


class Audiences(NamedTuple):
    """Each item's users, laid out for counting how many two items share.

    An item's *sketch* has a bit for each user of a fixed sample, which is set if they have the
    item. Two sketches give an estimate where an exact count would take too long.
    """

    by_item: Csr
    sample: Csr
    """Each item's sampled users, as the numbers of their bits."""
    sketches: NDArray[np.uint64]
    """The popular items' sketches. Any other is made from `sample` when it is needed."""
    sketch_of: Indices
    """Each item's row of `sketches`, or -1."""

    @classmethod
    def of(cls, by_item: Csr, users: int) -> "Audiences":
        bit_of = np.random.default_rng(0).permutation(users)
        entries = np.flatnonzero((bit_of < SAMPLED_USERS)[by_item.columns])
        lengths = np.diff(np.searchsorted(entries, by_item.starts.astype(np.int64)))
        sample = Csr.of(lengths, bit_of[by_item.columns[entries]], np.empty(0))

        popular = np.flatnonzero(lengths >= _STORED_FROM_BITS)
        words = -(-min(users, SAMPLED_USERS) // _STRIDE) * _STRIDE // 64
        sketches = np.zeros((len(popular), words), np.uint64)
        sketch_of = np.full(by_item.height, -1)
        sketch_of[popular] = np.arange(len(popular))
        _store_sketches(sample, popular, sketches)
        return cls(by_item, sample, sketches, sketch_of)


@kernel
def _store_sketches(sample: Csr, items: Indices, sketches: NDArray[np.uint64]) -> None:
    for row, item in enumerate(items):
        _set_bits(sample, item, sketches[row])


@kernel
def _set_bits(sample: Csr, item: int, sketch: NDArray[np.uint64]) -> None:
    """Turn a row of zeros into an item's sketch."""
    for bit in sample.columns[sample.starts[item] : sample.starts[item + 1]]:
        sketch[bit // 64] |= np.uint64(1) << np.uint64(bit % 64)


@kernel
def _sketches_of(audiences: Audiences, items: NDArray[np.uint32]) -> NDArray[np.uint64]:
    """The sketches of some items, a row for each."""
    _, sample, stored, sketch_of = audiences
    sketches = np.zeros((len(items), stored.shape[1]), np.uint64)
    for row, item in enumerate(items):
        source = sketch_of[item]
        if source < 0:
            _set_bits(sample, item, sketches[row])
        else:
            for word in range(stored.shape[1]):
                sketches[row, word] = stored[source, word]
    return sketches


@kernel
def gram_matrix(
    audiences: Audiences, items: NDArray[np.uint32], scratch: NDArray[np.int32]
) -> Singles:
    """The users shared by each two of `items`. `scratch` has a 0 for each user, and keeps it."""
    by_item, words = audiences.by_item, audiences.sketches.shape[1]
    counts, people = np.zeros((len(items), len(items)), np.float32), entries_in(by_item, items)
    for a, item in enumerate(items):
        counts[a, a] = by_item.starts[item + 1] - by_item.starts[item]
    if 2 * people * _WORDS_A_PERSON < len(items) ** 2 * words:
        _count(by_item, items, people, scratch, counts)
    else:
        _estimate(_sketches_of(audiences, items), counts)
    for a in range(len(items)):
        for b in range(a):
            counts[b, a] = counts[a, b]
    return counts


@kernel
def shared_users(by_item: Csr, pairs: Csr, first: int) -> Singles:
    """Count the users who have both items, exactly, for each entry of `pairs`.

    The rows of `pairs` are the items from `first` on.
    """
    starts, users, _ = by_item
    found = np.zeros(len(pairs.columns), np.float32)
    for row in range(len(pairs.starts) - 1):
        for entry in range(pairs.starts[row], pairs.starts[row + 1]):
            other = pairs.columns[entry]
            few = users[starts[first + row] : starts[first + row + 1]]
            many = users[starts[other] : starts[other + 1]]
            if len(few) > len(many):
                few, many = many, few
            for user in few:
                at = bisected(many, user)
                found[entry] += at < len(many) and many[at] == user
    return found


@kernel
def _count(
    by_item: Csr, items: NDArray[np.uint32], people: int, seen: NDArray[np.int32], counts: Singles
) -> None:
    """Count the users shared by each two `items` exactly, into `counts`."""
    bits = _bit_sets(by_item, items, people, seen)
    shared = np.empty(len(items), np.int64)
    for a in range(len(items)):
        shared[:] = 0
        for word in range(len(bits)):
            own = bits[word, a]
            if own:
                for b in range(a):
                    shared[b] += _count_bits(own & bits[word, b])
        for b in range(a):
            counts[a, b] = shared[b]


@kernel
def _bit_sets(
    by_item: Csr, items: NDArray[np.uint32], people: int, seen: NDArray[np.int32]
) -> NDArray[np.uint64]:
    """Each item's users as a column of bits, for the users who have several of the `items`.

    `seen` has a 0 for each user, before and after. In between it holds, in turn, the number of
    the user's items; 2 if those are several and else 0; and the negated number of the user's bit.
    """
    starts, users, _ = by_item
    for a, item in enumerate(items):
        prefetch_row(by_item, items, a)
        for at in range(starts[item], starts[item + 1]):
            seen[users[at]] += 1
    # The loops below have no branch on a user, which the processor could not predict.
    repeated, owners = np.empty(people + 1, np.uint32), np.empty(people + 1, np.uint32)
    kept = np.uint64(0)
    for a, item in enumerate(items):
        for at in range(starts[item], starts[item + 1]):
            repeated[kept], owners[kept] = users[at], a
            is_repeated = seen[users[at]] > 1
            kept += np.uint64(is_repeated)
            seen[users[at]] = 2 * is_repeated
    most_users, numbered = int(np.int64(kept)) // 2, 0
    bits = np.zeros((most_users // 64 + 1, len(items)), np.uint64)
    for k in range(kept):
        is_new = seen[repeated[k]] > 0
        bit = np.uint64(numbered if is_new else -seen[repeated[k]])
        numbered += is_new
        seen[repeated[k]] = -np.int64(bit)
        bits[bit >> np.uint64(6), owners[k]] |= np.uint64(1) << (bit & np.uint64(63))
    for k in range(kept):
        seen[repeated[k]] = 0
    return bits[: numbered // 64 + 1]


@kernel
def _estimate(sketches: NDArray[np.uint64], counts: Singles) -> None:
    """Estimate the users shared by each two items from their `sketches`, into `counts`.

    The estimates are scaled to the true sizes, so that the matrix stays positive definite.
    """
    scales = np.empty(len(sketches))
    for a in range(len(sketches)):
        for b in range(a, -1, -1):
            shared = 0
            for word in range(sketches.shape[1]):
                shared += _count_bits(sketches[a, word] & sketches[b, word])
            if a == b:
                scales[a] = np.sqrt(counts[a, a] / max(shared, 1))
            else:
                counts[a, b] = shared * scales[a] * scales[b]


@kernel
def _count_bits(word: np.uint64) -> int:
    """Count the set bits of a word. The compiler turns this loop into one instruction."""
    count = 0
    while word:
        word &= word - np.uint64(1)
        count += 1
    return count
