"""Popularity of all time, as a tie-break: it orders the items that no other signal reaches."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

from app.core.config import Config
from app.core.interactions.log import Log
from app.core.interactions.partitioned import Partitioned
from app.core.kernels.arrays import Floats, Indices
from app.core.kernels.runner import Held
from app.core.kernels.selection import largest
from app.core.ranking.feedback import Feedback
from app.core.ranking.signals import base
from app.core.ranking.signals.base import Signal


@dataclass(frozen=True)
class Popularity(Signal[float]):
    shares: Floats
    """Each node's weighted number of users, over that of the most popular."""

    name = "popular"
    description = "A trace of its number of users, which breaks ties."
    default_weights = (1e-4,)
    is_personal = False

    @classmethod
    def fit(cls, log: Partitioned[Log], config: Config) -> Held[Self]:
        users = log.pairs.item_weights
        return log.runner.submit(cls, users / (users.max() or 1))

    def profile(self, feedback: Feedback, weights: Floats) -> float:
        return float(weights[0])

    def propose(self, profile: float) -> Indices:
        return self._top

    def score(self, profile: float, nodes: Indices) -> Floats:
        return profile * self.shares[nodes]

    @cached_property
    def _top(self) -> Indices:
        return largest(self.shares, base.CONFIG.global_candidates)
