"""EASE (Steck, 2019), restricted to a neighborhood so that its memory is linear in the catalog.

With `X` the binary users by items matrix and `N` the items that share most users with item `i`:

    matrix[N, i] = (X_Nᵀ X_N + ridge I)⁻¹ X_Nᵀ X_i

Where views are mixed with other kinds, each product `XᵀX` is a weighted mean of that of all
interactions and that of the choices, which are the interactions that are no views.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from app.core.config import Config
from app.core.interactions.log import Log, Pairs
from app.core.interactions.partitioned import Partitioned, matrix_of
from app.core.kernels.arrays import Floats, Singles, dot, kernel
from app.core.kernels.gram import Audiences, gram_matrix, shared_users
from app.core.kernels.runner import Held
from app.core.kernels.selection import keep_largest
from app.core.kernels.sparse import Csr, entries_in, prefetch_user
from app.core.ranking.signals.base import ItemToItem, popularity_discounts
from app.core.similarity import audience_neighbors


class EaseConfig(NamedTuple):
    tolerance: float = 1e-6
    """The relative residual at which conjugate gradients stop."""
    choice_extra: int = 2
    """A user who chose two items counts as this many more than one who only viewed either."""


CONFIG = EaseConfig()


@dataclass(frozen=True)
class Ease(ItemToItem):
    neighbors: Csr
    """Each item's most similar items by audience, which the fit counts on its way."""
    shared_users: Singles | None = None
    """For each entry of `neighbors`, the users of both items; None if its cosine tells that."""

    name = "together"
    description = "People who chose the user's likes chose it too."
    half_lives = (math.inf, 12.0, 3.0)
    default_weights = (1.0, 0.0, 0.0)
    prior_weights = (0.3, 0.3, 0.3)

    @classmethod
    def fit(cls, log: Partitioned[Log], config: Config) -> Held[Self]:
        pairs, runner = log.pairs, log.runner
        choices, extra = pairs.derived(Pairs.without_views), CONFIG.choice_extra
        if len(choices) == len(pairs):
            choices, extra = pairs.derived(_no_rows), 0
        # In units of an average interaction, so that the constants hold for any mix of kinds.
        unit = 1 + extra * len(choices) / (len(pairs) or 1)
        sizes = (pairs.item_counts + extra * choices.item_counts) / unit
        discounts = popularity_discounts(sizes)
        # In sparse data the predictors seldom share users, and need less regularisation.
        ridge = config.pick_ridge * pairs.density * unit
        keep = min(config.pick_neighbors, pairs.nodes)
        layers = (
            runner.replicate(_Layer.of, *matrix_of(one.map(_discounted, discounts), pairs.nodes))
            for one in (pairs, choices)
        )
        shared = runner.replicate(_Shared, *layers, extra, unit, sizes, discounts, keep, ridge)
        blocks = runner.blocks("picks", pairs.nodes, _fit_block, shared)
        del shared
        return runner.combine(cls._of_blocks, blocks)

    @classmethod
    def _of_blocks(cls, blocks: list[tuple[Csr, Csr, Singles | None]]) -> Self:
        weights, neighbors, users = zip(*blocks, strict=True)
        counted = None if users[0] is None else np.concatenate(users)
        return cls(Csr.stack(weights).transposed(), Csr.stack(neighbors), counted)


def _no_rows(pairs: Pairs) -> Pairs:
    return pairs.take(np.zeros(0, np.int64))


def _discounted(pairs: Pairs, discounts: Floats) -> Csr:
    return pairs.by_user(discounts.astype(np.float32)[pairs.items])


class _Layer(NamedTuple):
    """A subset of the interactions, laid out by user and by item for counting shared users."""

    by_user: Csr
    """Their `X`, with each item's discount as the value."""
    audiences: Audiences

    @classmethod
    def of(cls, by_user: Csr, by_item: Csr) -> "_Layer":
        users = by_user.height if len(by_user.values) else 0
        return cls(by_user, Audiences.of(by_item.with_values(np.empty(0)), users))


class _Shared(NamedTuple):
    all: _Layer
    choices: _Layer
    extra: int
    """How many times the layer of choices is added to the other."""
    unit: float
    sizes: Floats
    discounts: Floats
    neighbors: int
    ridge: float


def _fit_block(block: range, shared: _Shared) -> tuple[Csr, Csr, Singles | None]:
    predictors, overlaps, weights = _regress(shared, block.start, block.stop)
    sizes = shared.sizes[np.c_[block, predictors]]
    # What only one user did is mostly chance.
    overlaps = (overlaps - np.minimum(overlaps, 1 + shared.extra) / 2) / shared.unit
    neighbors = audience_neighbors(predictors, overlaps, sizes)
    by_item = shared.all.audiences.by_item
    users = shared_users(by_item, neighbors, block.start) if shared.extra else None
    return Csr.from_padded(predictors, weights), neighbors, users


@kernel
def _regress(shared: _Shared, first: int, stop: int) -> tuple[NDArray[np.uint32], Singles, Singles]:
    """Solve EASE for a block of items, each on its own neighborhood `N`.

    Return each item's neighbors, the users that it shares with each, and their weights.
    """
    discounts, keep, by_item = shared.discounts, shared.neighbors, shared.all.audiences.by_item
    columns = np.zeros((stop - first, keep), dtype=np.uint32)
    overlaps = np.zeros((stop - first, keep), dtype=np.float32)
    weights, scores = overlaps.copy(), np.zeros(keep, dtype=np.float32)
    scratch = np.zeros(len(shared.all.by_user.starts), np.int32)
    # Most audiences can be counted in bytes, which for a large catalog still fit in the cache.
    few, many = np.zeros(len(discounts), np.uint8), np.zeros(len(discounts), np.uint32)
    for row, item in enumerate(range(first, stop)):
        if (by_item.starts[item + 1] - by_item.starts[item]) * (1 + shared.extra) < 256:
            _most_shared(shared, item, few, columns[row], scores)
        else:
            _most_shared(shared, item, many, columns[row], scores)
        size = 0
        while size < keep and scores[size] > 0:
            overlaps[row, size] = np.rint(scores[size] / discounts[columns[row, size]])
            size += 1
        gram = gram_matrix(shared.all.audiences, columns[row, :size], scratch)
        if shared.extra:
            gram += shared.extra * gram_matrix(
                shared.choices.audiences, columns[row, :size], scratch
            )
        _solve(gram, shared.ridge, overlaps[row], weights[row])
    return columns, overlaps, weights


@kernel
def _count_shared(
    layer: _Layer, item: int, times: int, common: NDArray[np.unsignedinteger]
) -> NDArray[np.uint32]:
    """Add `times` to `common` for each user shared with an item, and return that item's users."""
    (starts, items, _), by_item = layer.by_user, layer.audiences.by_item
    audience = by_item.columns[by_item.starts[item] : by_item.starts[item + 1]]
    for position, user in enumerate(audience):
        prefetch_user(layer.by_user, audience, position)
        for entry in range(starts[user], starts[user + 1]):
            common[items[entry]] += times
    return audience


@kernel
def _most_shared(
    shared: _Shared,
    item: int,
    common: NDArray[np.unsignedinteger],
    best: NDArray[np.uint32],
    scores: Singles,
) -> None:
    """Write an item's `N` to `best` and `scores`. `common` is all zeros, before and after."""
    by_user, discounts = shared.all.by_user, shared.discounts
    starts, items, own_discounts = by_user
    _count_shared(shared.choices, item, shared.extra, common)
    audience = _count_shared(shared.all, item, 1, common)
    common[item], scores[:], bar = 0, 0, np.float32(0)
    if entries_in(by_user, audience) > len(common):
        for other in range(len(common)):
            score, common[other] = np.float32(common[other] * discounts[other]), 0
            if score > bar:
                keep_largest(best, scores, other, np.float64(score))
                bar = scores[-1]
        return
    for position, user in enumerate(audience):
        prefetch_user(by_user, audience, position)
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
        goal = goal or CONFIG.tolerance**2 * error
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
