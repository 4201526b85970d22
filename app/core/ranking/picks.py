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
from app.core.kernels.sparse import Rows, columns_in, look_ahead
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
    audiences: Audiences
    discounts: Floats
    neighbors: int
    ridge: float


def build_picks(picks: Ratings, config: Config, runner: Runner) -> Picks:
    by_user, by_item = RatingMatrix.of(picks, np.ones(len(picks), dtype=np.float32))
    discounts = (picks.item_counts + _POPULARITY_DAMPING) ** -_POPULARITY_EXPONENT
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
    (user_starts, items, _), (item_starts, users, _) = by_user, audiences.by_item
    columns = np.zeros((stop - first, keep), dtype=np.uint32)
    people = np.zeros((stop - first, keep), dtype=np.float32)
    weights, scores = people.copy(), np.zeros(keep, dtype=np.float32)
    common, room = np.zeros(len(discounts), np.uint32), np.zeros(len(user_starts), np.int32)
    met = np.empty(len(discounts), dtype=np.uint32)
    for row, item in enumerate(range(first, stop)):
        audience = users[item_starts[item] : item_starts[item + 1]]
        for position, user in enumerate(audience):
            look_ahead(by_user, audience, position)
            for entry in range(user_starts[user], user_starts[user + 1]):
                common[items[entry]] += 1
        common[item], scores[:] = 0, 0
        for other in columns_in(by_user, audience, len(met), met):
            score, common[other] = common[other] * discounts[other], 0
            if score > scores[-1]:
                keep_largest(columns[row], scores, other, score)
        size = 0
        while size < keep and scores[size] > 0:
            people[row, size] = np.rint(scores[size] / discounts[columns[row, size]])
            size += 1
        _solve(overlaps(audiences, columns[row, :size], room), ridge, people[row], weights[row])
    return columns, people, weights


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
