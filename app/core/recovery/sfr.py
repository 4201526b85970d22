"""SFR in the default profile: Gaussian process regression with reweighted source variances.

    rating = μ + b_item + F β + G s + noise

`F` has the item factors, `G` is the graph's Green's function, and the sources `s` get a sparse
prior by IRLS. The letters are those of `docs/concepts/rating-model.md`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.core.config import DefaultConfig
from app.core.graph.baseline import CONFIG as BASELINE
from app.core.graph.factors import BIAS_FEATURES, CROWD, POPULARITY
from app.core.graph.factors import CONFIG as FACTORS
from app.core.graph.latent import CONFIG as LATENT
from app.core.graph.links import Interpolation
from app.core.graph.prior import Prior
from app.core.graph.recent_bias import running_mean
from app.core.kernels.arrays import Floats, Indices, Singles
from app.core.kernels.compact import (
    CompactRows,
    SparseVector,
    compact_columns,
    submatrix,
    workspace,
)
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
from app.lazy import lazy


class SfrConfig(NamedTuple):
    tolerances: tuple[float, ...] = (0.1, 0.1, 0.005)
    """The tolerance of each round's solve. The first two only choose the weights of the last, and
    can be rough."""
    smoothing: float = 8.0
    """IRLS's `ε²`, in prior variances of a source. A source well below `ε` is not reweighted."""
    expected_popularity: float = 0.7
    """A new item's popularity is taken to be this far from an unrated item's to an average
    one's."""
    residual_inflation: float = 2.2
    """A factor on the residuals behind the recent bias. What the fit leaves of a rating is smaller
    than its error would be if it were held out."""
    interval_ratings: int = 16
    """An interval is conditioned on this many of the most related ratings. It bounds the cost."""
    interval_tolerance: float = 0.05
    """The tolerance of an interval's solve."""
    interval_inflation: float = 1.1
    """A factor on an interval's variance, since the graph has seen the user's own ratings. Without
    it, intervals hold about two points fewer of the real ratings."""


CONFIG = SfrConfig()


@dataclass(frozen=True)
class Solution:
    """The posterior mean for one user, in its dual and its primal form."""

    reach: CompactRows
    """`A = G[rated]`."""
    covariance: Covariance
    """`K = A diag(w) Aᵀ + F Fᵀ + σ² I`, with the last round's `w`."""
    residuals: Floats
    """`z`, the ratings less their prior mean, `μ + b_item + F m`."""
    duals: Floats
    """The dual coefficients `a = K⁻¹ z`, one for each rating."""
    sources: Floats
    """`s = w ∘ (Aᵀ a)`, one for each node of the reach."""
    loadings: Floats
    """`β = m + Fᵀ a`, where `m` is the prior mean that the rated items give."""


class _Related(NamedTuple):
    """Some items' rows of `G` and of `F`, and their covariances with the rated items."""

    green: CompactRows
    factors: Singles
    covariances: Floats


def solve_sources(observations: Observations, prior: Prior, config: DefaultConfig) -> Solution:
    """Three rounds of IRLS, each starting from the last one's solution."""
    # A rating of an item that the graph has no ratings of acts through its content neighbors' rows.
    # Any other item uses its own row, however rarely it was rated.
    is_unrated = ~observations.supported[observations.nodes]
    weights = observations.links.weights(observations.items, is_unrated)
    rated = np.arange(len(observations.ratings))
    residuals = (
        observations.ratings
        - observations.baseline.mean
        - gather(weights, rated, observations.baseline.item_bias)
    )
    if is_unrated.any():
        residuals -= observations.links.placements(observations.items).offsets * is_unrated
    green, factors = prior.rows(weights)
    factors[:, POPULARITY] = prior.factors[observations.nodes, POPULARITY]
    if prior.leverages is not None:
        # Leave one out: a rated item's bias holds a part of this very rating, so the user would
        # seem to follow the crowd more closely than they do.
        own = prior.leverages[observations.nodes] * (
            residuals - residuals.sum() / max(len(rated), 1)
        )
        factors[:, CROWD] -= FACTORS.crowd_scale * own
    mean = np.zeros(factors.shape[1])
    if prior.prior_mean is not None:
        mean = factors.sum(axis=0) / (len(rated) + LATENT.mean_damping) @ prior.prior_mean
        residuals -= factors @ mean.astype(np.float32)
    reach = compact_columns(green, observations.oov + 1, observations.nodes[:0])
    initial = prior.source_variances[reach.nodes]
    noise = config.noise * observations.baseline.variance
    covariance = Covariance.of(reach.rows, factors, initial, noise)

    duals, sources = np.zeros(len(residuals)), np.zeros(len(initial))
    for tolerance in CONFIG.tolerances:
        variances = reweighted(initial, sources, CONFIG.smoothing * initial, config.p)
        covariance = covariance._replace(variances=variances)
        duals = solve(covariance, rated, residuals, duals, tolerance)
        sources = variances * scatter(reach.rows, rated, duals, len(variances))
    return Solution(reach, covariance, residuals, duals, sources, mean + duals @ factors)


class SparseRecovery(Recovery):
    """One user's rating function by SFR, under the default profile.

    A prediction is linear in `a` and in `m`, which gives one exact term per rating.
    """

    follows_crowd = borrows = True

    def __init__(self, observations: Observations, prior: Prior, config: DefaultConfig) -> None:
        super().__init__(observations)
        self.prior = prior
        self.solution = solution = solve_sources(observations, prior, config)
        self._sources = SparseVector(solution.reach.nodes, solution.sources, observations.oov + 1)
        self._recent_bias = 0.0
        if observations.baseline.recent_bias:
            residuals = solution.covariance.noise * solution.duals * CONFIG.residual_inflation
            self._recent_bias = observations.baseline.recent_bias * running_mean(
                observations.times, residuals
            )
        self._last_layers: tuple[bytes, Layers] | None = None
        self._last_related: tuple[bytes, _Related] | None = None

    @property
    def residuals(self) -> Floats:
        return self.solution.duals

    def layers(self, nodes: Indices) -> Layers:
        if not self._wants_all(len(nodes)):
            return self._evaluate(nodes)
        usual, broad, near = self._everywhere
        return Layers(usual[nodes], broad[nodes], near[nodes])

    def _wants_all(self, count: int) -> bool:
        is_known = "_everywhere" in vars(self)
        return self.observations.on_small_graph and (is_known or 4 * count > self.observations.oov)

    def _evaluate(self, nodes: Indices) -> Layers:
        """Evaluate the function on some nodes. The last result is cached for a page's terms."""
        if self._last_layers is None or self._last_layers[0] != nodes.tobytes():
            expected = self.observations.baseline.expected(nodes) + self._recent_bias
            layers = evaluate(self.prior, self._sources, self.solution.loadings, nodes, expected)
            self._last_layers = nodes.tobytes(), layers
        return self._last_layers[1]

    @lazy
    def _everywhere(self) -> Layers:
        return self._evaluate(np.arange(self.observations.oov + 1))

    @lazy
    def values(self) -> Floats:  # type: ignore[override]
        return self._everywhere.total

    @lazy
    def sources(self) -> Floats:  # type: ignore[override]
        return self._sources.at(np.arange(self.observations.oov + 1))

    @property
    def usual(self) -> Floats:
        """The baseline, with the bias features and the recent bias: none is about one item."""
        return self._everywhere.usual

    def usual_at(self, nodes: Indices) -> Floats:
        return self.usual[nodes] if self._wants_all(len(nodes)) else self._evaluate(nodes).usual

    def _interpolated(self, rows: Interpolation) -> Floats:
        if self._wants_all(len(rows.nodes)):
            return self._means(rows, self.values[rows.nodes])
        return self._means(rows, self._evaluate(rows.nodes).total)

    def _means(self, rows: Interpolation, values: Floats) -> Floats:
        """Interpolate cold items from their neighbors, but keep each one's own popularity.

        A rarely rated item is known to be unpopular. A new item may yet become popular, and is
        taken to be most of the way to an average one; less so as the user rates other new items.
        """
        means = rows.ratings(values)
        if len(rows.neighbors.values):
            expected = CONFIG.expected_popularity / (1 + np.count_nonzero(~self.observations.known))
            popularity = self.prior.popularity[rows.nodes]
            own = popularity[rows.own]
            own[(rows.nodes[rows.own] == self.observations.oov) & (rows.gains > 0)] *= 1 - expected
            means += self.solution.loadings[POPULARITY] * (own - rows.means(popularity))
        return means

    def effects(self, nodes: Indices) -> Floats:
        columns = submatrix(self.prior.green, np.arange(self.observations.oov + 1), nodes)
        return columns.T * self.sources[nodes, None]

    def _related(self, items: Indices) -> _Related:
        """Covariances of `items` with the rated ones. Terms and intervals share the last."""
        if self._last_related is None or self._last_related[0] != items.tobytes():
            solution, width = self.solution, self.observations.oov + 1
            rows, factors = self.prior.rows(self.links.weights(items))
            green = compact_columns(rows, width, items[:0])
            covariances = between(
                solution.covariance, solution.reach.nodes, green, factors, workspace(width)
            ).T.copy()
            self._last_related = items.tobytes(), _Related(green, factors, covariances)
        return self._last_related[1]

    def _terms(self, items: Indices) -> Explanation:
        solution, (_, factors, related) = self.solution, self._related(items)
        rated = solution.covariance.factors
        related = related - factors[:, :BIAS_FEATURES] @ rated[:, :BIAS_FEATURES].T
        rows = self.links.interpolation(items)
        usual = self._means(rows, self.usual_at(rows.nodes))
        terms = related * solution.duals
        if (prior_mean := self.prior.prior_mean) is not None:
            shares = factors @ prior_mean.T / (len(solution.duals) + LATENT.mean_damping)
            terms += shares.astype(np.float32) @ rated.T
        return Explanation(usual, terms, np.zeros(len(items)))

    def _variances(self, items: Indices) -> Floats:
        """Posterior variance plus noise, scaled by how badly the model fits this user.

        Only the most related ratings are conditioned on. That bounds the cost, and can only widen
        the interval.
        """
        prior, solution = self.prior, self.solution
        green, factors, related = self._related(items)
        covariance, ratings = solution.covariance, len(solution.duals)
        weights = self._sources._replace(values=covariance.variances).at(green.nodes)
        weights = np.where(weights > 0, weights, prior.source_variances[green.nodes])
        count = min(ratings, CONFIG.interval_ratings)
        closest = np.ascontiguousarray(related.argpartition(-count)[:, -count:])
        variances = diagonal(green.rows, factors, weights)
        variances -= explained(covariance, related, closest, CONFIG.interval_tolerance)
        variances += covariance.noise + prior.bias_variances[self.observations.nodes_of(items)]
        misfit = solution.residuals @ solution.duals
        dispersion = (misfit + BASELINE.prior_ratings) / (ratings + BASELINE.prior_ratings)
        return np.asarray(variances * dispersion * CONFIG.interval_inflation)
