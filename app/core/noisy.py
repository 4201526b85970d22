"""SFR as the default profile runs it: sparse sources over a background, seen through noise.

rating = mean + item bias + F β + G s + noise
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.core import covariance
from app.core.arrays import Floats, Indices, Rows, Singles, scatter
from app.core.background import HABITS, build_background
from app.core.baseline import ITEM_DAMPING, PRIOR_RATINGS, Baseline
from app.core.blocks import Runner
from app.core.config import DefaultConfig
from app.core.estimate import Explanation, Observations, Recovery
from app.core.graph import Graph, transitions
from app.core.green import build_green
from app.core.irls import reweight
from app.core.ratings import Ratings

# One per solve. The first two only choose the weights of the last, and can be rough.
_TOLERANCES = (0.03, 0.03, 0.0005)
_SMOOTHING = 8.0
_POPULARITY_EXPONENT = -0.2
_INTERVAL_TOLERANCE = 0.05
_INTERVAL_RATINGS = 64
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
        self._amounts = np.zeros(len(seen.nodes))
        self._tolerances = iter(_TOLERANCES)
        self._variances_used = initial = prior.source_variances
        smoothings = [_SMOOTHING * initial] * (len(_TOLERANCES) - 1)
        self.sources = reweight(self._solve, initial, smoothings, config.p)
        self._loadings = covariance.combine(prior.background, seen.nodes, self._amounts)

    def effects(self, nodes: Indices) -> Floats:
        columns = self._prior.green.to_scipy()[:, nodes]
        return np.asarray(columns.T.toarray() * self.sources[nodes, None])

    def _solve(self, variances: Floats) -> Floats:
        self._variances_used = variances
        nodes = self.seen.nodes
        self._amounts = self._inverse(nodes, self._surprises, self._amounts, next(self._tolerances))
        return variances * scatter(self._prior.green, nodes, self._amounts, len(variances))

    def _inverse(self, nodes: Indices, target: Floats, start: Floats, tolerance: float) -> Floats:
        green, background = self._prior.green, self._prior.background
        return covariance.solve(
            green, background, self._variances_used, self._noise, nodes, target, start, tolerance
        )

    def _covariances(self, node: int) -> Floats:
        """How a node's value varies with each rated item's."""
        green, background = self._prior.green, self._prior.background
        return covariance.cross(
            green, background, self._variances_used, self.seen.nodes, np.array([node]), np.ones(1)
        )

    def _expected(self, nodes: Indices) -> Floats:
        return self.seen.baseline.mean + self.seen.baseline.item_bias[nodes]

    def _evaluate(self, nodes: Indices) -> Floats:
        prior = self._prior
        return self._expected(nodes) + covariance.evaluate(
            prior.green, prior.background, nodes, self.sources, self._loadings
        )

    @cached_property
    def _rated_habits(self) -> Floats:
        return self._prior.background[self.seen.nodes, :HABITS].astype(np.float64)

    def _terms(self, node: int) -> Explanation:
        # Habits say nothing about particular items, so their part belongs to the baseline.
        baseline = self.seen.baseline
        habits = self._prior.background[node, :HABITS].astype(np.float64)
        usual = baseline.mean + baseline.item_bias[node] + habits @ self._loadings[:HABITS]
        related = self._covariances(node) - self._rated_habits @ habits
        return Explanation(float(usual), related * self._amounts, 0.0)

    def _variances(self, nodes: Indices) -> Floats:
        """Posterior variance plus noise, scaled by how erratic this user has been.

        Only the most related ratings are conditioned on. That bounds the cost, and can only
        widen the interval.
        """
        prior, rated = self._prior, self.seen.nodes
        variances = covariance.diagonal(prior.green, prior.background, self._variances_used, nodes)
        for position, node in enumerate(nodes.tolist()):
            related, rows = self._covariances(node), rated
            if len(rated) > _INTERVAL_RATINGS:
                closest = np.argpartition(related, -_INTERVAL_RATINGS)[-_INTERVAL_RATINGS:]
                related, rows = related[closest], rated[closest]
            start = np.zeros(len(rows))
            variances[position] -= related @ self._inverse(
                rows, related, start, _INTERVAL_TOLERANCE
            )
        erratic = (self._surprises @ self._amounts + PRIOR_RATINGS) / (len(rated) + PRIOR_RATINGS)
        variances += self._noise + prior.bias_variances[nodes]
        return np.asarray(variances * erratic * _INTERVAL_INFLATION)
