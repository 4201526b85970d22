"""SFR as the default profile runs it: sparse sources over a background, seen through noise.

    rating = μ + b_item + F β + G s + noise

The letters are those of `docs/method.md`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.core.config import DefaultConfig
from app.core.graph.background import HABITS, POPULARITY
from app.core.graph.baseline import PRIOR_RATINGS
from app.core.graph.links import Blend
from app.core.graph.mood import running_mean
from app.core.graph.prior import Prior
from app.core.kernels.arrays import Floats, Indices, Singles
from app.core.kernels.compact import Block, Vector, restrict, room_for, submatrix
from app.core.kernels.sparse import gather, scatter
from app.core.recovery.covariance import (
    Covariance,
    between,
    diagonal,
    explained,
    solve,
)
from app.core.recovery.estimate import Explanation, Observations, Recovery
from app.core.recovery.function import Layers, evaluate
from app.core.recovery.irls import reweighted

# One per solve. The first two only choose the weights of the last, and can be rough.
_TOLERANCES = (0.1, 0.1, 0.005)
_SMOOTHING = 8.0
_HOPED_POPULARITY = 0.7
# What the fit leaves of a rating is smaller than its error would be if it were held out.
_RESIDUAL_INFLATION = 2.2
_INTERVAL_TOLERANCE = 0.05
_INTERVAL_RATINGS = 16
# The graph has seen the user's own ratings, which makes them look more regular than new ones.
_INTERVAL_INFLATION = 1.1


@dataclass(frozen=True)
class Solution:
    """What one user's ratings determine."""

    reach: Block
    """`A = G[rated]`."""
    covariance: Covariance
    """`K = A diag(w) Aᵀ + F Fᵀ + σ² I`, with the last round's `w`."""
    surprises: Floats
    """`z`, the ratings less `μ + b_item`."""
    amounts: Floats
    """`a = K⁻¹ z`, one for each rating."""
    sources: Floats
    """`s = w ∘ (Aᵀ a)`, one for each node of the reach."""
    loadings: Floats
    """`β = Fᵀ a`."""


class _Related(NamedTuple):
    """Some items' rows of `G` and of `F`, and their covariances with the rated items."""

    green: Block
    background: Singles
    covariances: Floats


def solve_sources(seen: Observations, prior: Prior, config: DefaultConfig) -> Solution:
    """Three rounds of IRLS, each starting from the last one's solution."""
    # A rarely rated item has a row of its own to speak through. A new one has only its lenders'.
    weights = seen.links.weights(seen.items, ~seen.supported[seen.nodes])
    rated = np.arange(len(seen.ratings))
    surprises = seen.ratings - seen.baseline.mean - gather(weights, rated, seen.baseline.item_bias)
    green, background = prior.rows(weights)
    background[:, POPULARITY] = prior.background[seen.nodes, POPULARITY]
    reach = restrict(green, seen.blank + 1, seen.nodes[:0])
    initial = prior.source_variances[reach.nodes]
    noise = config.noise * seen.baseline.variance
    covariance = Covariance.of(reach.rows, background, initial, noise)

    amounts, sources = np.zeros(len(surprises)), np.zeros(len(initial))
    for tolerance in _TOLERANCES:
        variances = reweighted(initial, sources, _SMOOTHING * initial, config.p)
        covariance = covariance._replace(variances=variances)
        amounts = solve(covariance, rated, surprises, amounts, tolerance)
        sources = variances * scatter(reach.rows, rated, amounts, len(variances))
    return Solution(reach, covariance, surprises, amounts, sources, amounts @ background)


class SparseRecovery(Recovery):
    """Every prediction is linear in `a`, which gives one exact term per rating."""

    follows_crowd = borrows = True

    def __init__(self, seen: Observations, prior: Prior, config: DefaultConfig) -> None:
        super().__init__(seen)
        self.prior = prior
        self.solution = solution = solve_sources(seen, prior, config)
        self._sources = Vector(solution.reach.nodes, solution.sources, seen.blank + 1)
        self._mood = 0.0
        if seen.baseline.mood:
            residuals = solution.covariance.noise * solution.amounts * _RESIDUAL_INFLATION
            self._mood = seen.baseline.mood * running_mean(seen.times, residuals)
        self._last_related: tuple[bytes, _Related] | None = None

    def layers(self, nodes: Indices) -> Layers:
        if not self.seen.on_small_graph:
            return self._evaluate(nodes)
        usual, broad, near = self._everywhere
        return Layers(usual[nodes], broad[nodes], near[nodes])

    def _evaluate(self, nodes: Indices) -> Layers:
        expected = self.seen.baseline.expected(nodes) + self._mood
        return evaluate(self.prior, self._sources, self.solution.loadings, nodes, expected)

    @cached_property
    def _everywhere(self) -> Layers:
        return self._evaluate(np.arange(self.seen.blank + 1))

    @cached_property
    def values(self) -> Floats:  # type: ignore[override]
        return self._everywhere.total

    @cached_property
    def sources(self) -> Floats:  # type: ignore[override]
        return self._sources.at(np.arange(self.seen.blank + 1))

    @property
    def usual(self) -> Floats:
        """Habits and mood say nothing about particular items, so they belong to the baseline."""
        return self._everywhere.usual

    def usual_at(self, nodes: Indices) -> Floats:
        return self.usual[nodes] if self.seen.on_small_graph else self._evaluate(nodes).usual

    def _blended(self, blend: Blend) -> Floats:
        if self.seen.on_small_graph:
            return self._means(blend, self.values[blend.nodes])
        return self._means(blend, self._evaluate(blend.nodes).total)

    def _means(self, blend: Blend, values: Floats) -> Floats:
        """A rarely rated item is known to be so, and does not borrow its lenders' popularity.

        A new one may yet become popular; but the user's ratings of other new items say more.
        """
        means = blend.means(values)
        if len(blend.lenders.values):
            hoped = _HOPED_POPULARITY / (1 + np.count_nonzero(~self.seen.known))
            popularity = self.prior.popularity[blend.nodes]
            borrowed = blend.means(popularity) - popularity[blend.own]
            borrowed[blend.nodes[blend.own] == self.seen.blank] *= 1 - hoped
            means -= self.solution.loadings[POPULARITY] * borrowed
        return means

    def effects(self, nodes: Indices) -> Floats:
        columns = submatrix(self.prior.green, np.arange(self.seen.blank + 1), nodes)
        return columns.T * self.sources[nodes, None]

    def _related(self, items: Indices) -> _Related:
        """Kept, since explanations and intervals both ask."""
        if self._last_related is None or self._last_related[0] != items.tobytes():
            solution, width = self.solution, self.seen.blank + 1
            rows, background = self.prior.rows(self.links.weights(items))
            green = restrict(rows, width, items[:0])
            covariances = between(
                solution.covariance, solution.reach.nodes, green, background, room_for(width)
            ).T.copy()
            self._last_related = items.tobytes(), _Related(green, background, covariances)
        return self._last_related[1]

    def _terms(self, items: Indices) -> Explanation:
        solution, (_, background, related) = self.solution, self._related(items)
        habits = background[:, :HABITS].astype(np.float64)
        related = related - habits @ solution.covariance.background[:, :HABITS].T
        blend = self.links.blend(items)
        usual = self._means(blend, self.usual_at(blend.nodes))
        return Explanation(usual, related * solution.amounts, np.zeros(len(items)))

    def _variances(self, items: Indices) -> Floats:
        """Posterior variance plus noise, scaled by how erratic this user has been.

        Only the most related ratings are conditioned on. That bounds the cost, and can only
        widen the interval.
        """
        prior, solution = self.prior, self.solution
        green, background, related = self._related(items)
        covariance, ratings = solution.covariance, len(solution.amounts)
        weights = self._sources._replace(values=covariance.variances).at(green.nodes)
        weights = np.where(weights > 0, weights, prior.source_variances[green.nodes])
        count = min(ratings, _INTERVAL_RATINGS)
        closest = np.ascontiguousarray(related.argpartition(-count)[:, -count:])
        variances = diagonal(green.rows, background, weights)
        variances -= explained(covariance, related, closest, _INTERVAL_TOLERANCE)
        variances += covariance.noise + prior.bias_variances[self.seen.nodes_of(items)]
        misfit = solution.surprises @ solution.amounts
        erratic = (misfit + PRIOR_RATINGS) / (ratings + PRIOR_RATINGS)
        return np.asarray(variances * erratic * _INTERVAL_INFLATION)
