"""Recent popularity: each item's share of everyone's latest interactions, repeats aside."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from app.core.config import Config
from app.core.interactions.log import Log
from app.core.interactions.partitioned import Partitioned
from app.core.kernels.arrays import Floats, Indices, Singles
from app.core.kernels.runner import Held
from app.core.kernels.selection import largest
from app.core.ranking.demand import recent_shares
from app.core.ranking.feedback import Feedback
from app.core.ranking.signals import base
from app.core.ranking.signals.base import Signal


class TrendConfig(NamedTuple):
    half_lives: tuple[float, ...] = (0.01, 0.05)
    """As shares of all interactions. The last one gives the rise."""
    damping: float = 3.0
    """Interactions added to both sides of an item's rise, so that two in a row make no trend."""
    short_history: int = 20
    """The length of a history at which the fallback counts half."""


CONFIG = TrendConfig()


class _Profile(NamedTuple):
    """The weight of each half-life."""

    total: Floats
    fallback: Floats | None
    """The part of `total` that is a fallback, if the user has one."""


@dataclass(frozen=True)
class Trend(Signal[_Profile]):
    """The signal of recent popularity, measured with several half-lives.

    Each half-life gives two features: one times the history's length, and one as it is.

    Personal scores grow with the history, so the second fades as a user does more. Where
    `fallback.py` finds that it helps, a third counts for a short history from an earlier visit.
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
    def fit(cls, log: Partitioned[Log], config: Config) -> Held[Self] | None:
        if log.first_time is None:
            return None
        rows = log.firsts
        total = float(rows.item_weights.sum())
        lives = [max(share * total, 1.0) for share in CONFIG.half_lives]
        shares = recent_shares(rows, lives)
        recent, expected = lives[-1] * shares[-1], lives[-1] * rows.item_weights / total
        rise = np.log((recent + CONFIG.damping) / (expected + CONFIG.damping))
        return log.runner.submit(cls, shares.astype(np.float32), rise.astype(np.float32))

    def profile(self, feedback: Feedback, weights: Floats) -> _Profile:
        by_length, constant, *fallbacks = weights.reshape(-1, len(CONFIG.half_lives))
        usual = len(feedback) * by_length + constant
        if not (fallbacks and feedback.is_away):
            return _Profile(usual, None)
        fallback = fallbacks[0] / (1 + (len(feedback) / CONFIG.short_history) ** 2)
        return _Profile(usual + fallback, fallback)

    @staticmethod
    def with_fallback(weights: Floats, fallback: float) -> Floats:
        return np.append(weights, np.full(len(CONFIG.half_lives), fallback))

    def log_rise(self) -> Singles:
        return self.rise

    def propose(self, profile: _Profile) -> Indices:
        return self._hottest

    def score(self, profile: _Profile, nodes: Indices) -> Floats:
        return profile.total @ self.shares.take(nodes, axis=1)

    def fallback(self, profile: _Profile, nodes: Indices) -> Floats | None:
        if profile.fallback is None:
            return None
        return profile.fallback @ self.shares.take(nodes, axis=1)

    @cached_property
    def _hottest(self) -> Indices:
        count = base.CONFIG.global_candidates
        return np.concatenate([largest(row, count) for row in self.shares.astype(float)])
