"""One user's interactions, as the weights that signals start from."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from app.core.events import DISMISS, RATING, VIEW, VIEW_WEIGHT
from app.core.kernels.arrays import Floats, Indices, kernel
from app.core.kernels.selection import looked_up
from app.core.ranking.repeatable import Repeatable
from app.core.recovery.estimate import Observations
from app.lazy import lazy

DISLIKE_WEIGHT = 0.0
"""Of a rating in the lower half of the scale: it must not lead to more of the same."""
_VISIT_SECONDS = 12 * 3600


class History:
    """The user's ratings and then their events, as parallel arrays."""

    def __init__(self, seen: Observations) -> None:
        events, self.links, self._seen = seen.events, seen.links, seen
        self.items = np.concatenate([seen.items, events.items])
        self.kinds = np.concatenate([np.full(len(seen.items), RATING, np.int8), events.kinds])
        self.times = np.concatenate([seen.times, events.times])
        self.nodes = seen.nodes_of(self.items)
        self.known = self.nodes < seen.oov
        # Where everyone gives the lowest rating, it is a like that was stored as a number.
        self._liked = liked = seen.ratings >= min(seen.scale.middle, seen.baseline.mean - 1e-9)
        by_kind = np.where(events.kinds == VIEW, VIEW_WEIGHT, events.kinds != DISMISS)
        by_kind *= seen.strengths
        self.weights = np.concatenate([np.where(liked, 1.0, DISLIKE_WEIGHT), by_kind])
        if not self.known.all():
            self.weights[~self.known] *= seen.links.are_linked(self.items[~self.known])

    def __len__(self) -> int:
        return len(self.items)

    @property
    def is_away(self) -> bool:
        """Whether the user's last visit is over."""
        times = np.append(self.times, self._seen.log.times)
        return bool(self._seen.now - np.fmax.reduce(times, initial=np.nan) > _VISIT_SECONDS)

    @lazy
    def repeatable(self) -> Repeatable:
        return Repeatable.of(self._seen, self._liked)

    def strengths_of(self, items: Indices) -> Floats:
        """The strength of the user's event of each item; 1 for a rated item."""
        return looked_up(self._seen.events.items, self._seen.strengths, items, 1.0)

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
