"""One user's history as implicit feedback: the weights that every signal starts from."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from app.core.interactions.history import History
from app.core.interactions.liking import VIEW_WEIGHT, are_dislikes
from app.core.interactions.precedence import last_dismissed
from app.core.interactions.rows import DISMISS, RATING, VIEW
from app.core.kernels.arrays import Floats, Indices, kernel
from app.core.recovery.estimate import Observations
from app.lazy import lazy


class FeedbackConfig(NamedTuple):
    visit_seconds: float = 12 * 3600
    """A visit is over this long after its last interaction."""


CONFIG = FeedbackConfig()


class Feedback:
    """The rows of `Observations.pairs`, each with a weight. A dislike or a dismissal has 0."""

    def __init__(self, observations: Observations) -> None:
        pairs = observations.pairs
        self._observations, self.links, self.strengths = (
            observations,
            observations.links,
            observations.strengths,
        )
        self.items, self.kinds, self.times = pairs.items, pairs.kinds, pairs.times
        self.nodes = observations.nodes_of(self.items)
        self.known = self.nodes < observations.oov
        is_low = are_dislikes(pairs.values, observations.scale, observations.baseline.mean)
        self.is_against = np.where(self.kinds == RATING, is_low, self.kinds == DISMISS)
        self.weights = np.where(self.kinds == VIEW, VIEW_WEIGHT, 1.0) * self.strengths
        self.weights[self.is_against] = 0
        if not self.known.all():
            self.weights[~self.known] *= observations.links.are_linked(self.items[~self.known])

    def __len__(self) -> int:
        return len(self.items)

    @property
    def is_away(self) -> bool:
        """Whether the user's last visit is over."""
        last = np.fmax.reduce(self._observations.history.times, initial=np.nan)
        return bool(self._observations.now - last > CONFIG.visit_seconds)

    @lazy
    def rejected(self) -> Indices:
        """The items that the user dislikes or has last dismissed, which no list may repeat."""
        history, against = self._observations.history, self.items[self.is_against]
        if not (history.kinds == DISMISS).any():
            return np.asarray(against)
        return np.union1d(against, last_dismissed(history.items, history.kinds, history.times))

    @lazy
    def occasions(self) -> History:
        """A row for each rating and each occasion of the items that the user may return to."""
        occasions = self._observations.history.occasions()
        return occasions[~np.isin(occasions.items, self.rejected) & (occasions.kinds != DISMISS)]

    def strengths_of(self, items: Indices) -> Floats:
        """The strength of the user's interaction with each of some items of theirs."""
        order = np.argsort(self.items)
        return self.strengths[order[np.searchsorted(self.items, items, sorter=order)]]

    def decayed(self, half_lives: Sequence[float], mix: Iterable[float]) -> Floats:
        """The weights under a mixture of exponential decays, each of which has the mean 1."""
        factors: Floats | float = 0.0
        for life, share in zip(half_lives, mix, strict=True):
            if share:
                decay = 1.0 if life == math.inf else len(self) * recency(self.times, life)
                factors = factors + share * decay
        return np.asarray(factors * self.weights)


def recency(times: Floats, half_life: float, sizes: Floats | None = None) -> Floats:
    """Weights that add up to 1, and halve with every `half_life` later interactions.

    Age is counted in interactions, not by the clock, so a quiet site and a busy one share their
    constants. Each counts as its entry in `sizes`, or as 1. Tied times share their weights, and NaN
    is older than all others.
    """
    ages = np.where(np.isnan(times), np.finfo(float).max, -times)
    return _halving(
        ages, np.argsort(ages), np.ones(len(ages)) if sizes is None else sizes, half_life
    )


@kernel
def _halving(ages: Floats, order: Indices, sizes: Floats, life: float) -> Floats:
    weights, whole = np.empty(len(order)), 1 - 0.5 ** (sizes.sum() / life)
    first, later, tied = 0, 0.0, 0.0
    for stop in range(1, len(order) + 1):
        tied += sizes[order[stop - 1]]
        if stop == len(order) or ages[order[stop]] != ages[order[first]]:
            share = (0.5 ** (later / life) - 0.5 ** ((later + tied) / life)) / whole
            for position in range(first, stop):
                weights[order[position]] = share * sizes[order[position]] / tied
            first, later, tied = stop, later + tied, 0.0
    return weights
