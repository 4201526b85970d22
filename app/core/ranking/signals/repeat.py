"""Repeat consumption: the user's own items, by how often and how lately they had each.

An occasion counts `0.5^(age / half-life)`, where its age is the number of the user's later orders,
or clicks, of the same kind. That is the personalised item frequency of next-basket models
(Hu et al., 2020). Only a list that may repeat items uses it.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from app.core.config import Config
from app.core.interactions.log import Log
from app.core.interactions.partitioned import Partitioned
from app.core.interactions.rows import LIKE, RATING, USE, VIEW, undated_first
from app.core.kernels.arrays import Floats, Indices, Singles
from app.core.kernels.runner import Held
from app.core.kernels.selection import looked_up
from app.core.ranking.demand import recent_shares
from app.core.ranking.feedback import Feedback
from app.core.ranking.signals.base import Signal


class RepeatConfig(NamedTuple):
    demand_half_life: float = 0.05
    """The half-life of an item's recent demand, as a share of all interactions."""
    demand_exponent: float = 0.3
    """What is in season is bought again more readily, but habit counts far more."""


CONFIG = RepeatConfig()


class _Feature(NamedTuple):
    kinds: tuple[int, ...]
    half_life: float
    is_habit: bool
    """A habit grows with its occasions and with demand. Any other feature is a share of the user's
    attention, times the history's length, as the other signals' scores are."""


_FEATURES = (
    _Feature((VIEW,), 1.0, is_habit=False),
    _Feature((VIEW,), 8.0, is_habit=False),
    _Feature((LIKE,), 4.0, is_habit=False),
    _Feature((USE, RATING), 1.0, is_habit=True),
    _Feature((USE, RATING), 4.0, is_habit=True),
    _Feature((USE, RATING), math.inf, is_habit=True),
)


@dataclass(frozen=True)
class Repeat(Signal[tuple[Indices, Floats]]):
    """The signal for "buy again": how often and how lately the user had the item itself.

    It scores items and not nodes, since a user may return to an item that is newer than the graph.
    """

    demand: Singles | None = None
    """Each node's factor on habits; about 1 for a typical interaction's item."""

    name = "repeat"
    description = "With `repeats`, how often and how lately the user had this very item."
    default_weights = (0.0,) * len(_FEATURES)
    prior_weights = (0.1, 0.1, 0.1, 0.3, 0.3, 0.3)
    scores_repeats = True

    @classmethod
    def fit(cls, log: Partitioned[Log], config: Config) -> Held[Self] | None:
        if not log.has_events:
            return None
        life = max(CONFIG.demand_half_life * len(log), 1.0)
        recent = 1 + life * recent_shares(log, [life])[0]
        typical = recent @ log.item_counts / len(log)
        demand = ((recent / typical) ** CONFIG.demand_exponent).astype(np.float32)
        return log.runner.submit(cls, demand)

    def profile(self, feedback: Feedback, weights: Floats) -> tuple[Indices, Floats]:
        items, kinds = feedback.occasions.items, feedback.occasions.kinds
        scores, times = np.zeros(len(items)), undated_first(feedback.occasions.times)
        demand = 1.0 if self.demand is None else self.demand.take(items, mode="clip")
        for weight, feature in zip(weights, _FEATURES, strict=True):
            if weight and (own := (kinds[:, None] == feature.kinds).any(axis=1)).any():
                ages = np.unique(-times[own], return_inverse=True)[1]
                decayed = np.zeros(len(items))
                decayed[own] = 0.5 ** (ages / feature.half_life)
                scale = demand if feature.is_habit else len(feedback) / decayed.sum()
                scores += weight * scale * decayed
        # Without times there are no occasions to count, and only values tell a habit.
        scores *= np.where(np.isinf(times), feedback.strengths_of(items), 1.0)
        distinct, groups = np.unique(items, return_inverse=True)
        return distinct, np.bincount(groups, scores).astype(np.float64)

    def propose(self, profile: tuple[Indices, Floats]) -> Indices:
        return profile[0]

    def score(self, profile: tuple[Indices, Floats], nodes: Indices) -> Floats:
        return looked_up(*profile, nodes, 0.0)
