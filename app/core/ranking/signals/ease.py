"""EASE (Steck, 2019), restricted to a neighborhood so that its memory is linear in the catalog.

With `X` the binary users by items matrix and `N` the items that share most users with item `i`:

    matrix[N, i] = (X_Nᵀ X_N + ridge I)⁻¹ X_Nᵀ X_i
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from app.core.config import Config
from app.core.kernels.arrays import Floats, Singles, dot, kernel
from app.core.kernels.gram import Audiences, gram_matrix
from app.core.kernels.runner import Runner
from app.core.kernels.selection import keep_largest
from app.core.kernels.sparse import Csr, entries_in, prefetch_row
from app.core.ranking.signals.base import ItemToItem
from app.core.ratings import RatingMatrix, Ratings
from app.core.similarity import audience_neighbors

# `N` is chosen by shared users over `(users + damping)^exponent`, or it would be the bestsellers.
_POPULARITY_EXPONENT = 0.75
_POPULARITY_DAMPING = 10.0
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Ease(ItemToItem):
    neighbors: Csr
    """Each item's most similar items by audience, which the fit counts on its way."""

    name = "together"
    description = "People who chose the user's likes chose it too."
    half_lives = (math.inf, 12.0, 3.0)
    default_weights = (1.0, 0.0, 0.0)
    prior_weights = (0.3, 0.3, 0.3)

    @classmethod
    def fit(cls, interactions: Ratings, config: Config, runner: Runner) -> Self:
        discounts = (interactions.item_counts + _POPULARITY_DAMPING) ** -_POPULARITY_EXPONENT
        by_user, by_item = RatingMatrix.of(
            interactions, discounts.astype(np.float32)[interactions.items]
        )
        size = min(config.pick_neighbors, interactions.nodes)
        # In sparse data the predictors seldom share users, and need less regularisation.
        ridge = config.pick_ridge * interactions.fullness
        shared = _Shared(by_user, Audiences.of(by_item, by_user.height), discounts, size, ridge)
        blocks = runner.map("picks", _fit_block, shared, interactions.nodes)
        weights, neighbors = map(Csr.stack, zip(*blocks, strict=True))
        return cls(weights.transposed(), neighbors)


class _Shared(NamedTuple):
    by_user: Csr
    """`X`, with each item's discount as the value."""
    audiences: Audiences
    discounts: Floats
    neighbors: int
    ridge: float


def _fit_block(shared: _Shared, block: range) -> tuple[Csr, Csr]:
    predictors, overlaps, weights = _regress(shared, block.start, block.stop)
    starts, items = shared.audiences.by_item.starts, np.c_[block, predictors]
    sizes = starts[items + 1] - starts[items]
    return Csr.from_padded(predictors, weights), audience_neighbors(predictors, overlaps, sizes)


@kernel
def _regress(shared: _Shared, first: int, stop: int) -> tuple[NDArray[np.uint32], Singles, Singles]:
    """For each item of a block: its `N`, the users shared with each, and their weights."""
    by_user, audiences, discounts, keep, ridge = shared
    item_starts, users, _ = audiences.by_item
    columns = np.zeros((stop - first, keep), dtype=np.uint32)
    overlaps = np.zeros((stop - first, keep), dtype=np.float32)
    weights, scores = overlaps.copy(), np.zeros(keep, dtype=np.float32)
    scratch = np.zeros(len(by_user.starts), np.int32)
    # Most audiences can be counted in bytes, which for a large catalog still fit in the cache.
    few, many = np.zeros(len(discounts), np.uint8), np.zeros(len(discounts), np.uint32)
    for row, item in enumerate(range(first, stop)):
        audience = users[item_starts[item] : item_starts[item + 1]]
        if len(audience) < 256:
            _most_shared(by_user, discounts, item, audience, few, columns[row], scores)
        else:
            _most_shared(by_user, discounts, item, audience, many, columns[row], scores)
        size = 0
        while size < keep and scores[size] > 0:
            overlaps[row, size] = np.rint(scores[size] / discounts[columns[row, size]])
            size += 1
        _solve(
            gram_matrix(audiences, columns[row, :size], scratch), ridge, overlaps[row], weights[row]
        )
    return columns, overlaps, weights


@kernel
def _most_shared(
    by_user: Csr,
    discounts: Floats,
    item: int,
    audience: NDArray[np.uint32],
    common: NDArray[np.unsignedinteger],
    best: NDArray[np.uint32],
    scores: Singles,
) -> None:
    """Write an item's `N` to `best` and `scores`. `common` is all zeros, before and after."""
    starts, items, own_discounts = by_user
    for position, user in enumerate(audience):
        prefetch_row(by_user, audience, position)
        for entry in range(starts[user], starts[user + 1]):
            common[items[entry]] += 1
    common[item], scores[:], bar = 0, 0, np.float32(0)
    if entries_in(by_user, audience) > len(common):
        for other in range(len(common)):
            score, common[other] = np.float32(common[other] * discounts[other]), 0
            if score > bar:
                keep_largest(best, scores, other, np.float64(score))
                bar = scores[-1]
        return
    for user in audience:
        for entry in range(starts[user], starts[user + 1]):
            score, common[items[entry]] = np.float32(common[items[entry]]) * own_discounts[entry], 0
            if score > bar:
                keep_largest(best, scores, int(np.int64(items[entry])), np.float64(score))
                bar = scores[-1]


@kernel
def _solve(gram: Singles, ridge: float, target: Singles, solution: Singles) -> None:
    """`(gram + ridge I)⁻¹ target`, by conjugate gradients with a Jacobi preconditioner."""
    size = len(gram)
    for k in range(size):
        gram[k, k] += ridge
    residual, image = target[:size].copy(), np.empty(size, dtype=np.float32)
    direction, error, goal = np.zeros(size, dtype=np.float32), 1.0, 0.0
    for _ in range(2 * size):
        previous, error = error, 0.0
        for k in range(size):
            error += residual[k] ** 2 / gram[k, k]
        goal = goal or _TOLERANCE**2 * error
        if error <= goal:
            break
        for k in range(size):
            direction[k] = residual[k] / gram[k, k] + error / previous * direction[k]
        for k in range(size):
            total = np.float32(0)
            for other in range(size):
                total += gram[k, other] * direction[other]
            image[k] = total
        step = error / dot(direction, image)
        for k in range(size):
            solution[k] += step * direction[k]
            residual[k] -= step * image[k]
