"""The chance that a user picks an item, whatever they will think of it.

Each item is regressed on the items that share most of its audience. This is EASE (Steck, 2019)
restricted to a neighborhood, so its memory is linear in the catalog.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.config import Config
from app.core.kernels.arrays import Floats, Singles, dot, kernel
from app.core.kernels.runner import Runner
from app.core.kernels.selection import cut_rows, keep_largest
from app.core.kernels.sparse import Rows, entries_in, look_ahead
from app.core.ranking.overlaps import Audiences, overlaps
from app.core.ratings import RatingMatrix, Ratings

_POPULARITY_EXPONENT = 0.75
_POPULARITY_DAMPING = 10.0
_TOLERANCE = 1e-6
COMPANIONS = 40
_COMPANION_DAMPING = 5.0


class Picks(NamedTuple):
    weights: Rows
    """Row `j`: how much having picked item `j` adds to the chance of picking each other item."""
    companions: Rows
    """Row `j`: the items whose audiences are most like its own, by a damped cosine."""


class _Shared(NamedTuple):
    by_user: Rows
    """With each item's discount as the value."""
    audiences: Audiences
    discounts: Floats
    neighbors: int
    ridge: float


def build_picks(picks: Ratings, config: Config, runner: Runner) -> Picks:
    discounts = (picks.item_counts + _POPULARITY_DAMPING) ** -_POPULARITY_EXPONENT
    by_user, by_item = RatingMatrix.of(picks, discounts.astype(np.float32)[picks.items])
    neighbors = min(config.pick_neighbors, picks.nodes)
    # Predictors that seldom share people need less restraint.
    ridge = config.pick_ridge * picks.fullness
    shared = _Shared(by_user, Audiences.of(picks, by_item), discounts, neighbors, ridge)
    weights, companions = zip(*runner.map("picks", _picks_block, shared, picks.nodes), strict=True)
    return Picks(Rows.stack(weights).transposed(), Rows.stack(companions))


def _picks_block(shared: _Shared, block: range) -> Picks:
    predictors, people, weights = _regress(shared, block.start, block.stop)
    damped = shared.discounts[np.c_[block, predictors]] ** (-1 / _POPULARITY_EXPONENT)
    damped += _COMPANION_DAMPING - _POPULARITY_DAMPING
    # What only one person did is mostly chance.
    cosines = (people - 0.5).clip(0) / np.sqrt(damped[:, :1] * damped[:, 1:])
    companions = Rows.from_padded(predictors, cosines)
    return Picks(
        Rows.from_padded(predictors, weights), cut_rows(companions, companions.values, COMPANIONS)
    )


@kernel
def _regress(shared: _Shared, first: int, stop: int) -> tuple[NDArray[np.uint32], Singles, Singles]:
    """For each item, the others with most people in common, discounted; and their weights."""
    by_user, audiences, discounts, keep, ridge = shared
    item_starts, users, _ = audiences.by_item
    columns = np.zeros((stop - first, keep), dtype=np.uint32)
    people = np.zeros((stop - first, keep), dtype=np.float32)
    weights, scores = people.copy(), np.zeros(keep, dtype=np.float32)
    room = np.zeros(len(by_user.starts), np.int32)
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
            people[row, size] = np.rint(scores[size] / discounts[columns[row, size]])
            size += 1
        _solve(overlaps(audiences, columns[row, :size], room), ridge, people[row], weights[row])
    return columns, people, weights


@kernel
def _most_shared(
    by_user: Rows,
    discounts: Floats,
    item: int,
    audience: NDArray[np.uint32],
    common: NDArray[np.unsignedinteger],
    best: NDArray[np.uint32],
    scores: Singles,
) -> None:
    """Fills `best` and `scores`. `common` has, and keeps, a 0 for each item."""
    starts, items, own_discounts = by_user
    for position, user in enumerate(audience):
        look_ahead(by_user, audience, position)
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
    """A ridge regression by conjugate gradients, with the diagonal as the preconditioner."""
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
