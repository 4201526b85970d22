"""Recent popularity: each item's share of everyone's latest interactions."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from app.core.config import Config
from app.core.kernels.arrays import Floats, Indices, Singles
from app.core.kernels.runner import Runner
from app.core.kernels.selection import largest
from app.core.ranking.history import History, recency
from app.core.ranking.signals.base import GLOBAL_CANDIDATES, Signal
from app.core.ratings import Ratings

# As shares of all interactions.
_HALF_LIVES = (0.01, 0.05)
# Interactions added to both sides of an item's rise, so that two in a row make no trend.
_DAMPING = 3.0


@dataclass(frozen=True)
class Trend(Signal[Floats]):
    """Each half-life gives two features: one times the history's length, and one as it is.

    Personal scores grow with the history, so the second fades as a user does more.
    """

    shares: Singles
    """Each node's decayed share of the interactions: `(half-lives, nodes)`."""
    rise: Singles
    """The logarithm of each node's recent share over its share of all time."""

    name = "lately"
    description = "Its share of everyone's latest interactions."
    default_weights = (0.0, 0.0, 0.0, 0.0)
    prior_weights = (0.2, 0.2, 0.5, 0.5)
    is_personal = False

    @classmethod
    def fit(cls, interactions: Ratings, config: Config, runner: Runner) -> Self | None:
        if interactions.times is None or np.isnan(interactions.times).all():
            return None
        count, items, nodes = len(interactions), interactions.items, interactions.nodes
        times = np.zeros(count) if interactions.are_orders else interactions.times
        lives = [max(share * count, 1.0) for share in _HALF_LIVES]
        shares = np.array([np.bincount(items, recency(times, life), nodes) for life in lives])
        recent, expected = lives[-1] * shares[-1], lives[-1] * interactions.item_counts / count
        rise = np.log((recent + _DAMPING) / (expected + _DAMPING))
        return cls(shares.astype(np.float32), rise.astype(np.float32))

    def profile(self, history: History, weights: Floats) -> Floats:
        return np.asarray(np.array([len(history), 1.0]) @ weights.reshape(2, -1))

    def propose(self, profile: Floats) -> Indices:
        return self._hottest

    def score(self, profile: Floats, nodes: Indices) -> Floats:
        return profile @ self.shares.take(nodes, axis=1)

    @cached_property
    def _hottest(self) -> Indices:
        return np.concatenate(
            [largest(row, GLOBAL_CANDIDATES) for row in self.shares.astype(float)]
        )
