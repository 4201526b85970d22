"""The chance that a user picks an item, whatever they will think of it.

Each item is regressed on the items that share most of its audience. This is EASE (Steck, 2019)
restricted to a neighborhood, so its memory is linear in the catalog.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.config import Config
from app.core.kernels.arrays import Floats, Indices, Singles, kernel
from app.core.kernels.runner import Runner
from app.core.kernels.selection import keep_largest
from app.core.kernels.sparse import Rows
from app.core.ratings import RatingMatrix, Ratings

SAMPLED_USERS = 16_384
"""Overlaps among an item's predictors are counted on at most this many users: 2 KB an item."""

_POPULARITY_EXPONENT = 0.75
_POPULARITY_DAMPING = 10.0


class _Audiences(NamedTuple):
    matrix: RatingMatrix
    discounts: Floats
    sketches: NDArray[np.uint64]
    config: Config


def build_picks(ratings: Ratings, matrix: RatingMatrix, config: Config, runner: Runner) -> Rows:
    """Row `j`: how much having rated item `j` adds to the chance of picking each other item."""
    discounts = (ratings.item_counts + _POPULARITY_DAMPING) ** -_POPULARITY_EXPONENT
    shared = _Audiences(matrix, discounts, _sketch_audiences(ratings), config)
    return Rows.stack(runner.map("picks", _picks_block, shared, ratings.nodes)).transposed()


def _sketch_audiences(ratings: Ratings) -> NDArray[np.uint64]:
    """For each item, one bit per sampled user."""
    sampled = min(len(ratings.user_ids), SAMPLED_USERS)
    bits = np.random.default_rng(0).permutation(len(ratings.user_ids))[ratings.users]
    items, bits = ratings.items[bits < sampled], bits[bits < sampled].astype(np.uint64)
    sketches = np.zeros((ratings.nodes, -(-sampled // 64)), dtype=np.uint64)
    np.bitwise_or.at(sketches, (items, bits // 64), np.uint64(1) << bits % 64)
    return sketches


def _picks_block(shared: _Audiences, block: range) -> Rows:
    (by_user, by_item), discounts, sketches, config = shared
    keep = min(config.pick_neighbors, by_item.height)
    predictors, scores = _shared_raters(by_user, by_item, discounts, block.start, block.stop, keep)
    counts = by_item.lengths
    weights = np.zeros_like(scores)
    for row, size in enumerate(np.count_nonzero(scores, axis=1)):
        chosen = predictors[row, :size].astype(np.int64)
        gram = _gram(sketches, chosen, counts, config.pick_ridge)
        weights[row, :size] = np.linalg.solve(gram, scores[row, :size] / discounts[chosen])
    return Rows.from_padded(predictors, weights)


@kernel
def _shared_raters(
    by_user: Rows, by_item: Rows, discounts: Floats, first: int, stop: int, keep: int
) -> tuple[NDArray[np.uint32], Singles]:
    """For each item, the others with the largest discounted number of co-raters."""
    user_starts, items, _ = by_user
    item_starts, users, _ = by_item
    columns = np.zeros((stop - first, keep), dtype=np.uint32)
    scores = np.zeros((stop - first, keep), dtype=np.float32)
    shared = np.zeros(len(discounts), dtype=np.uint32)
    for row, item in enumerate(range(first, stop)):
        for user in users[item_starts[item] : item_starts[item + 1]]:
            for entry in range(user_starts[user], user_starts[user + 1]):
                shared[items[entry]] += 1
        shared[item] = 0
        for other in range(len(shared)):
            score = shared[other] * discounts[other]
            if score > scores[row, -1]:
                keep_largest(columns[row], scores[row], other, score)
        shared[:] = 0
    return columns, scores


@kernel
def _gram(sketches: NDArray[np.uint64], items: Indices, counts: Indices, ridge: float) -> Floats:
    """Co-rater counts among `items`, plus the ridge.

    Cosines in the sample are scaled to the true counts, which keeps the matrix positive definite.
    """
    gram = np.empty((len(items), len(items)))
    scales = np.empty(len(items))
    for a, first in enumerate(items):
        scales[a] = np.sqrt(counts[first] / max(_overlap(sketches, first, first), 1))
        gram[a, a] = counts[first] + ridge
        for b in range(a):
            gram[a, b] = gram[b, a] = _overlap(sketches, first, items[b]) * scales[a] * scales[b]
    return gram


@kernel
def _overlap(sketches: NDArray[np.uint64], first: int, second: int) -> int:
    total = 0
    for word in range(sketches.shape[1]):
        bits = sketches[first, word] & sketches[second, word]
        while bits:  # The compiler turns this loop into one popcount instruction.
            bits &= bits - np.uint64(1)
            total += 1
    return total
