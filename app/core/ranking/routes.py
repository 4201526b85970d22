"""What a rebuild learns of who picks what, and the ways along it from some picks to others."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.core.kernels.arrays import Floats, Indices, Singles
from app.core.kernels.compact import Vector, spread
from app.core.kernels.selection import largest
from app.core.kernels.sparse import Rows, gather_dense
from app.core.ranking.time import Trend

# Orders the items that nothing else leads to, and is too small to reorder the others.
_POPULARITY_FLOOR = 1e-4
_WIDELY_CHOSEN = 1000


class Mix(NamedTuple):
    """How much each kind of pull counts. A rebuild fits it to the latest ratings."""

    picks: Floats
    low_pass: Floats
    follows: Floats
    trend: Floats
    """For each row of `Trend.shares`; and again, for a part that fades as a user rates more."""
    rise: float
    """The exponent with which rising items gain."""


class Timing(NamedTuple):
    follows: Rows
    trend: Trend
    mix: Mix


@dataclass(frozen=True)
class Routes:
    """All that a rebuild learns of who picks what."""

    picks: Rows
    low_pass: Singles | None
    timing: Timing | None
    counts: Indices
    """Each node's audience: the people who rated it or had an event other than a dismissal."""
    companions: Rows

    @cached_property
    def closeness(self) -> Rows:
        """The companions, each as a share of its row's closest."""
        companions = self.companions
        first = companions.starts[:-1].astype(np.int64)[companions.rows]
        return companions.with_values(companions.values / companions.values[first])

    @cached_property
    def floor(self) -> Floats:
        return _POPULARITY_FLOOR * self.counts / max(int(self.counts.max()), 1)

    @cached_property
    def widely_chosen(self) -> Indices:
        """The nodes that can rank high with no pick to lead to them."""
        merits = [self.counts.astype(np.float64)]
        if self.low_pass is not None:
            merits.append(np.einsum("ij,ij->i", self.low_pass, self.low_pass))
        if self.timing is not None:
            merits += list(self.timing.trend.shares)
        return np.unique(np.concatenate([largest(one, _WIDELY_CHOSEN) for one in merits]))

    def through_picks(self, nodes: Indices, weights: Floats) -> Vector:
        return spread(self.picks, nodes, weights, len(self.counts))

    def through_follows(self, nodes: Indices, weights: Floats) -> Vector:
        if self.timing is None:
            return Vector.empty(len(self.counts))
        return spread(self.timing.follows, nodes, weights, len(self.counts))

    def position(self, nodes: Indices, weights: Floats) -> Singles:
        """Where someone with these picks is among the kinds of audience."""
        if self.low_pass is None:
            return np.zeros(0, dtype=np.float32)
        shares = weights / np.maximum(self.counts[nodes], 1)
        return np.asarray(shares.astype(np.float32) @ self.low_pass[nodes])

    def through_low_pass(self, position: Singles, nodes: Indices) -> Floats:
        if self.low_pass is None:
            return np.zeros(len(nodes))
        return gather_dense(self.low_pass, nodes, position)
