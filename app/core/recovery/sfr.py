"""SFR as the default profile runs it: sparse sources over a background, seen through noise.

    rating = μ + b_item + F β + G s + noise

The letters are those of `docs/method.md`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.core.config import DefaultConfig
from app.core.graph.background import HABITS
from app.core.graph.baseline import PRIOR_RATINGS
from app.core.graph.prior import Prior
from app.core.kernels.arrays import Floats, Indices
from app.core.kernels.sparse import scatter, submatrix
from app.core.recovery.covariance import (
    Covariance,
    Reach,
    between,
    diagonal,
    explained,
    restrict,
    solve,
)
from app.core.recovery.estimate import Explanation, Observations, Recovery
from app.core.recovery.everywhere import everywhere
from app.core.recovery.irls import reweighted

# One per solve. The first two only choose the weights of the last, and can be rough.
_TOLERANCES = (0.1, 0.1, 0.005)
_SMOOTHING = 8.0
_INTERVAL_TOLERANCE = 0.05
_INTERVAL_RATINGS = 16
# The graph has seen the user's own ratings, which makes them look more regular than new ones.
_INTERVAL_INFLATION = 1.1


@dataclass(frozen=True)
class Solution:
    """What one user's ratings determine."""

    reach: Reach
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


def solve_sources(seen: Observations, prior: Prior, config: DefaultConfig) -> Solution:
    """Three rounds of IRLS, each starting from the last one's solution."""
    surprises = seen.ratings - seen.baseline.expected(seen.nodes)
    reach, background = restrict(prior.green, seen.nodes), prior.background[seen.nodes]
    initial = prior.source_variances[reach.nodes]
    noise = config.noise * seen.baseline.variance
    covariance = Covariance.of(reach.green, background, initial, noise)

    rated = np.arange(len(surprises))
    amounts, sources = np.zeros(len(surprises)), np.zeros(len(initial))
    for tolerance in _TOLERANCES:
        variances = reweighted(initial, sources, _SMOOTHING * initial, config.p)
        covariance = covariance._replace(variances=variances)
        amounts = solve(covariance, rated, surprises, amounts, tolerance)
        sources = variances * scatter(reach.green, rated, amounts, len(variances))
    return Solution(reach, covariance, surprises, amounts, sources, amounts @ background)


class SparseRecovery(Recovery):
    """Every prediction is linear in `a`, which gives one exact term per rating."""

    follows_crowd = True

    def __init__(self, seen: Observations, prior: Prior, config: DefaultConfig) -> None:
        super().__init__(seen)
        self.prior = prior
        self.solution = solution = solve_sources(seen, prior, config)
        self.sources = np.zeros(seen.blank + 1)
        self.sources[solution.reach.nodes] = solution.sources
        self.values = seen.baseline.expected(slice(None))
        self.values += everywhere(prior.green, prior.background, self.sources, solution.loadings)
        self._last_related: tuple[bytes, Floats] | None = None

    @cached_property
    def usual(self) -> Floats:
        """Habits say nothing about particular items, so their part belongs to the baseline."""
        loadings = self.solution.loadings[:HABITS].astype(np.float32)
        return self.seen.baseline.expected(slice(None)) + loadings @ self.prior.habits

    def effects(self, nodes: Indices) -> Floats:
        columns = submatrix(self.prior.green, np.arange(self.seen.blank + 1), nodes)
        return columns.T * self.sources[nodes, None]

    def _related(self, nodes: Indices) -> Floats:
        """Covariances with the rated items, kept since explanations and intervals both ask."""
        if self._last_related is None or self._last_related[0] != nodes.tobytes():
            prior, solution = self.prior, self.solution
            loadings = prior.background[nodes].astype(np.float64)
            related = between(solution.covariance, solution.reach, prior.green, nodes, loadings)
            self._last_related = nodes.tobytes(), related
        return self._last_related[1]

    def _terms(self, nodes: Indices) -> Explanation:
        solution, habits = self.solution, self.prior.background[nodes, :HABITS].astype(np.float64)
        related = self._related(nodes) - habits @ solution.covariance.background[:, :HABITS].T
        return Explanation(self.usual[nodes], related * solution.amounts, np.zeros(len(nodes)))

    def _variances(self, nodes: Indices) -> Floats:
        """Posterior variance plus noise, scaled by how erratic this user has been.

        Only the most related ratings are conditioned on. That bounds the cost, and can only
        widen the interval.
        """
        prior, solution, related = self.prior, self.solution, self._related(nodes)
        covariance, ratings = solution.covariance, len(solution.amounts)
        weights = prior.source_variances.copy()
        weights[solution.reach.nodes] = covariance.variances
        count = min(ratings, _INTERVAL_RATINGS)
        closest = np.ascontiguousarray(related.argpartition(-count)[:, -count:])
        variances = diagonal(prior.green, prior.background, weights, nodes)
        variances -= explained(covariance, related, closest, _INTERVAL_TOLERANCE)
        variances += covariance.noise + prior.bias_variances[nodes]
        misfit = solution.surprises @ solution.amounts
        erratic = (misfit + PRIOR_RATINGS) / (ratings + PRIOR_RATINGS)
        return np.asarray(variances * erratic * _INTERVAL_INFLATION)
