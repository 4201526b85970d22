"""A row of recommendations for each of a user's interests.

The user's best recommendations are shared out among the interests: each goes to the one that it is
closest to, and a row is ordered by `score × closeness`. So a row is both on its subject and likely
to be chosen. A list by similarity alone gets little more than half as many hits.
"""

from typing import Literal, NamedTuple

import numpy as np

from app.core.closeness import CONFIG as CLOSENESS
from app.core.clusters import centers_and_clusters
from app.core.interactions.rows import RATING, VIEW
from app.core.kernels.arrays import Floats, Indices
from app.core.kernels.selection import largest
from app.core.ranking.batch import Scored
from app.core.ranking.feedback import Feedback
from app.core.ranking.retrieval import Pool
from app.core.ranking.scorers import Listed
from app.core.user import UserModel


class RowsConfig(NamedTuple):
    recommendations: int = 250
    """The best recommendations that are shared out, beside the seeds' neighbors by audience."""
    least_rows: int = 4
    """Centers are deviations from the crowd, so someone who loves what everyone loves has few.
    Their other likes then fill up to this many rows."""
    max_rows: int = 8
    max_likes: int = 100
    """Only this many of the latest likes can seed a row. The cost grows with their square."""
    distinct_below: float = 0.85
    """A like that is closer than this to an earlier seed would give that row a second time."""
    least_closeness: float = 0.3
    """An item that is less close would not be believed under the row's heading."""
    borrowed: float = 0.05
    """A factor on an item that is closer to another seed, so that it mostly fills short rows."""


CONFIG = RowsConfig()


class Seed(NamedTuple):
    """The item that a row is about."""

    item: int
    origin: Literal["center", "preference", "like"]


def interest_rows(user: UserModel, pool: Pool) -> list[tuple[Seed, Listed]]:
    """Each row's seed and order. `pool` has the items that the user may be recommended."""
    seeds = _seeds(user)
    if not seeds:
        return []
    seed_items = np.array([seed.item for seed in seeds])
    batch = _candidates(user, pool, seed_items)
    closeness = user.closeness(seed_items, batch.items)
    is_closest = np.arange(len(seeds))[:, None] == closeness.argmax(axis=0)
    scores = batch.scores * closeness * np.where(is_closest, 1, CONFIG.borrowed)
    are_close = closeness >= CONFIG.least_closeness
    return [
        (seed, Listed(batch.items[is_close], row[is_close]))
        for seed, row, is_close in zip(seeds, scores, are_close, strict=True)
    ]


def _candidates(user: UserModel, pool: Pool, seeds: Indices) -> Scored:
    """The top of the pool, and the seeds' neighbors in it; but nothing that the user turns down."""
    batch = pool.nearly_top(CONFIG.recommendations)
    by_audience = user.model.similarity.by_audience
    neighbors = by_audience.take(user.observations.nodes_of(seeds)).columns.astype(np.int64)
    batch += pool.scorer.score(np.setdiff1d(neighbors[pool.eligible[neighbors]], batch.items))
    is_vetoed = np.isin(batch.items, pool.scorer.vetoed(batch))
    return batch[~(batch.held_back | is_vetoed | pool.scorer.are_unwanted(batch.items))]


def _seeds(user: UserModel) -> list[Seed]:
    """The positive centers, then what the user wants more of, and then other likes."""
    seeds = [Seed(one.node, "center") for _, one in centers_and_clusters(user) if one.is_liked]
    if user.preferences:
        for item in user.preferences.items[user.preferences.are_more].tolist():
            if len(seeds) < CONFIG.max_rows and _is_another_interest(user, item, seeds):
                seeds.append(Seed(item, "preference"))
    if len(seeds) < CONFIG.least_rows:
        likes = _covering_likes(user, [seed.item for seed in seeds])
        seeds += [Seed(item, "like") for item in likes]
    return seeds


def _is_another_interest(user: UserModel, item: int, seeds: list[Seed]) -> bool:
    if not user.visible.take(item, mode="clip"):
        return False
    others = np.array([seed.item for seed in seeds], np.int64)
    return not (user.closeness(np.array([item]), others) >= CLOSENESS.near).any()


def _covering_likes(user: UserModel, seeds: list[int]) -> list[int]:
    """More seeds from the user's likes, by greedy facility location.

    Each is the like that most raises the sum, over all likes, of the closeness to the nearest seed.
    """
    likes = _likes(user)
    if not len(likes):
        return []
    closeness = user.closeness(np.append(likes, seeds).astype(np.int64), likes)
    among, covered = closeness[: len(likes)], closeness[len(likes) :].max(axis=0, initial=0)
    chosen: list[int] = []
    while len(seeds) + len(chosen) < CONFIG.least_rows and (covered < CONFIG.distinct_below).any():
        gains: Floats = np.maximum(among - covered, 0).sum(axis=1)
        best = int(np.where(covered < CONFIG.distinct_below, gains, -1).argmax())
        chosen.append(likes.item(best))
        covered = np.maximum(covered, among[best])
    return chosen


def _likes(user: UserModel) -> Indices:
    """The latest items that the user rated at least as usual, liked or used; or else viewed."""
    observations, feedback = user.observations, Feedback(user.observations)
    is_liked = (feedback.weights > 0) & user.visible[feedback.nodes] & ~user.disowned
    is_liked &= (feedback.kinds != RATING) | (observations.pairs.values >= observations.usual)
    if (is_liked & (feedback.kinds != VIEW)).any():
        is_liked &= feedback.kinds != VIEW
    times = np.where(is_liked, np.nan_to_num(feedback.times), -np.inf)
    return feedback.items[largest(times, CONFIG.max_likes)]
