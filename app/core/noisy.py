"""SFR as the default profile runs it: sparse sources over a background, seen through noise.

rating = mean + item bias + F β + G s + noise
"""

from dataclasses import dataclass

import numpy as np

from app.core import covariance
from app.core.arrays import Floats, Indices, Rows, Singles, scatter, submatrix
from app.core.background import HABITS, build_background
from app.core.baseline import ITEM_DAMPING, PRIOR_RATINGS, Baseline
from app.core.blocks import Runner
from app.core.config import DefaultConfig
from app.core.estimate import Explanation, Observations, Recovery
from app.core.graph import Graph, transitions
from app.core.green import build_green
from app.core.irls import reweight
from app.core.ratings import Ratings
from app.core.scoring import everywhere

# One per solve. The first two only choose the weights of the last, and can be rough.
_TOLERANCES = (0.1, 0.1, 0.005)
_SMOOTHING = 8.0
_POPULARITY_EXPONENT = -0.2
_INTERVAL_TOLERANCE = 0.05
_INTERVAL_RATINGS = 16
# The graph has seen the user's own ratings, which makes them look more regular than new ones.
_INTERVAL_INFLATION = 1.1


@dataclass(frozen=True)
class NoisyPrior:
    """All that the default profile believes before it sees a user."""

    transitions: Rows
    green: Rows
    background: Singles
    source_variances: Floats
    bias_variances: Floats


def build_prior(
    ratings: Ratings,
    baseline: Baseline,
    residuals: Floats,
    graph: Graph,
    config: DefaultConfig,
    runner: Runner,
) -> NoisyPrior:
    moves = transitions(graph, config.spread)
    green = build_green(moves, config, runner)
    runner.progress("background", 0.0)
    background = build_background(ratings, baseline, residuals, config)

    # A popular item reaches far, so its source is expected to be smaller. Together the sources
    # explain the configured share of the variance of an average rating.
    counts = ratings.item_counts
    variances = (counts + 1.0) ** _POPULARITY_EXPONENT
    explained = counts @ (green.with_values(green.values**2).to_scipy() @ variances)
    variances *= config.source_variance * baseline.variance
    if len(ratings):
        variances /= explained / len(ratings)
    return NoisyPrior(
        moves, green, background, variances, baseline.variance / (counts + ITEM_DAMPING)
    )


class NoisyRecovery(Recovery):
    """With `z` the ratings less `mean + item bias`, and `K` as in `covariance`:

        a = K⁻¹ z        s = w ∘ (Aᵀ a)        β = Fᵀ a

    Every prediction is linear in `a`, which gives one exact term per rating.
    """

    def __init__(self, seen: Observations, prior: NoisyPrior, config: DefaultConfig) -> None:
        super().__init__(seen)
        self._prior = prior
        self._noise = config.noise * seen.baseline.variance
        self._surprises = seen.ratings - self._expected(seen.nodes)
        self._amounts, self._rows = np.zeros(len(seen.nodes)), np.arange(len(seen.nodes))
        self._green, self._reached, self._places = covariance.restrict(prior.green, seen.nodes)
        self._background = prior.background[seen.nodes]
        self._tolerances = iter(_TOLERANCES)
        self._latest: tuple[bytes, Floats] | None = None

        initial = prior.source_variances[self._reached]
        self._approximation = covariance.preconditioner(
            self._green, self._background, initial, self._noise
        )
        smoothings = [_SMOOTHING * initial] * (len(_TOLERANCES) - 1)
        self.sources = np.zeros(seen.blank + 1)
        self.sources[self._reached] = reweight(self._solve, initial, smoothings, config.p)
        self._loadings = self._amounts @ self._background
        self.values = self._expected(slice(None))
        self.values += everywhere(prior.green, prior.background, self.sources, self._loadings)

    def effects(self, nodes: Indices) -> Floats:
        columns = submatrix(self._prior.green, np.arange(self.seen.blank + 1), nodes)
        return columns.T * self.sources[nodes, None]

    def _expected(self, nodes: Indices | slice) -> Floats:
        return self.seen.baseline.mean + self.seen.baseline.item_bias[nodes]

    def _solve(self, variances: Floats) -> Floats:
        self._kernel = (self._green, self._background, variances)
        self._system = (*self._kernel, self._noise, self._approximation)
        self._amounts = covariance.solve(
            *self._system, self._rows, self._surprises, self._amounts, next(self._tolerances)
        )
        return variances * scatter(self._green, self._rows, self._amounts, len(variances))

    def _related(self, nodes: Indices) -> Floats:
        """Covariances with the rated items, kept since explanations and intervals both ask."""
        if self._latest is None or self._latest[0] != nodes.tobytes():
            green, loadings = self._prior.green, self._prior.background[nodes].astype(np.float64)
            related = covariance.between(*self._kernel, self._places, green, nodes, loadings)
            self._latest = nodes.tobytes(), related
        return self._latest[1]

    def _terms(self, nodes: Indices) -> Explanation:
        # Habits say nothing about particular items, so their part belongs to the baseline.
        habits = self._prior.background[nodes, :HABITS].astype(np.float64)
        usual = self._expected(nodes) + habits @ self._loadings[:HABITS]
        related = self._related(nodes) - habits @ self._background[:, :HABITS].T
        return Explanation(usual, related * self._amounts, np.zeros(len(nodes)))

    def _variances(self, nodes: Indices) -> Floats:
        """Posterior variance plus noise, scaled by how erratic this user has been.

        Only the most related ratings are conditioned on. That bounds the cost, and can only
        widen the interval.
        """
        prior, rated, related = self._prior, self.seen.nodes, self._related(nodes)
        weights = prior.source_variances.copy()
        weights[self._reached] = self._kernel[2]
        count = min(len(rated), _INTERVAL_RATINGS)
        closest = np.ascontiguousarray(related.argpartition(-count)[:, -count:])
        variances = covariance.diagonal(prior.green, prior.background, weights, nodes)
        variances -= covariance.explained(*self._system, related, closest, _INTERVAL_TOLERANCE)
        variances += self._noise + prior.bias_variances[nodes]
        erratic = (self._surprises @ self._amounts + PRIOR_RATINGS) / (len(rated) + PRIOR_RATINGS)
        return np.asarray(variances * erratic * _INTERVAL_INFLATION)
