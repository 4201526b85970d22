"""The baseline predictor, `μ + b_user + b_item`: a rating with no personal taste in it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.graph.recent_bias import fit_recent_bias
from app.core.interactions.partitioned import Partitioned
from app.core.interactions.stars import Stars
from app.core.interactions.table import Table
from app.core.kernels.arrays import Floats, Indices, Singles, kernel
from app.core.kernels.instructions import prefetch
from app.core.kernels.partitions import Partitions, total_of
from app.core.kernels.runner import Held


class BaselineConfig(NamedTuple):
    user_damping: float = 5.0
    """Ratings added to the divisor of a user's bias, so that a few ratings move it little."""
    item_damping: float = 5.0
    """The same for an item's bias, wherever no fitted damping is at hand."""
    other_item_dampings: tuple[float, ...] = (8.0, 4.0, 3.0, 2.5)
    """The dampings that a rebuild also tries. Choosing one gains 0.007 of RMSE on
    MovieTweetings."""
    prior_ratings: float = 5.0
    """How many observations a prior guess at a variance is worth."""
    sweeps: int = 8
    """Rounds of alternating means. The item damping is chosen after half of them."""
    high_bias: float = 0.15
    """A bias of this share of the scale above the mean is damped twice as much, and a higher one
    more. Otherwise a few high ratings would put an item at the top for everyone."""
    light_ratings: int = 20
    """A user with fewer ratings is light: their usual rating is damped towards everyone's, and one
    rating is enough for an interest center."""


CONFIG = BaselineConfig()
# How many ratings ahead an item's sums are prefetched. At a million items, that halves the time.
_AHEAD = 32


@dataclass(frozen=True)
class Baseline:
    """The baseline's shared part. A user's own bias is fitted at each request."""

    mean: float
    item_bias: Floats
    variance: float
    """`v`, the variance of the residuals."""
    averages: Floats | None = None
    """Each item's plain average rating, for sentences that a reader can check."""
    recent_bias: float = 0.0
    """The share of a user's latest residuals that carries over to their next rating."""

    @property
    def deviation(self) -> float:
        return math.sqrt(self.variance)

    def expected(self, nodes: Indices | slice) -> Floats:
        """`μ + b_item`: what a user with no bias gives these items."""
        return self.mean + self.item_bias[nodes]


def fit_baseline(
    ratings: Partitioned[Stars], trust: Partitions[Floats] | None = None
) -> tuple[Baseline, Partitions[Singles]]:
    """Alternate damped means of users and items; also return each rating's residual.

    In an item's mean a user counts by their `trust`. Their rating is corrected for their bias; but
    a doubted one not past the top of the scale, or many 1s would inflate an account's one 5.

    The returned residuals are multiplied by the trust too. The graph and the factors are fitted to
    them, and a doubted account's huge residual would otherwise give its item an extreme position.
    """
    runner, scale, counts = ratings.runner, ratings.scale, ratings.item_counts
    totals = runner.get(ratings.sum(Stars.item_totals))
    mean = float(totals.sum() / len(ratings)) if len(ratings) else scale.middle
    trust, damping = trust or ratings.map(full_trust), CONFIG.item_damping
    item_bias: Held[Floats] | None = None
    for sweep in range(CONFIG.sweeps):
        if sweep == CONFIG.sweeps // 2:
            damping = _best_damping(runner.get(ratings.sum(_moments, mean, item_bias)), counts)
        sums = ratings.by_thread(_item_sums, mean, item_bias, trust)
        item_bias = runner.submit(_item_biases, sums, damping, CONFIG.high_bias * scale.span)

    assert item_bias is not None
    residuals = ratings.map(_residuals, mean, item_bias)
    squares = sum(residuals.gather(_sum_of_squares))
    # The prior keeps the variance positive when there are few ratings, or only equal ones.
    prior = CONFIG.prior_ratings
    variance = (squares + prior * (scale.span / 4) ** 2) / (len(ratings) + prior)
    averages = mean + (totals - mean * counts) / np.maximum(counts, 1)
    recent_bias = fit_recent_bias(ratings, residuals, squares / max(len(ratings), 1))
    baseline = Baseline(mean, runner.get(item_bias), variance, averages, recent_bias)
    return baseline, ratings.map(_by_trust, residuals, trust)


def full_trust(table: Table) -> Floats:
    return np.ones(len(table.user_ids))


def _moments(ratings: Stars, mean: float, item_bias: Floats) -> Floats:
    """For each node, the sum of its ratings less their users' biases, and that of their squares."""
    corrected = ratings.values - mean - _user_biases(ratings, mean, item_bias)[ratings.users]
    return np.array([np.bincount(ratings.items, corrected**n, ratings.nodes) for n in (1, 2)])


def _best_damping(moments: Floats, counts: Indices) -> float:
    """The damping of item biases with the least leave-one-out error. Catalogs differ in this."""
    sums, squares = moments

    def error(damping: float) -> float:
        k = 1 / (counts - 1 + damping)
        return float(np.sum((1 + k) ** 2 * squares + k * (counts * k - 2 - 2 * k) * sums**2))

    return min((CONFIG.item_damping, *CONFIG.other_item_dampings), key=error)


def _item_sums(
    parts: list[Stars], mean: float, item_bias: Floats | None, trusts: list[Floats]
) -> Floats:
    """For each node, the sum of its corrected ratings by trust, and that of the trust."""
    sums, top = np.zeros((parts[0].nodes, 2)), parts[0].scale.high - mean
    for ratings, trust in zip(parts, trusts, strict=True):
        usual = mean + _user_biases(ratings, mean, item_bias)
        _add_by_item(ratings.users, ratings.items, ratings.values, usual, trust, top, sums)
    return sums


@kernel
def _add_by_item(
    users: NDArray[np.int32],
    items: NDArray[np.int32],
    values: Floats,
    usual: Floats,
    trust: Floats,
    top: float,
    sums: Floats,
) -> None:
    for k, user in enumerate(users):
        prefetch(sums, 2 * np.int64(items[min(k + _AHEAD, len(items) - 1)]))
        corrected = values[k] - usual[user]
        sums[items[k], 0] += corrected if trust[user] == 1 else trust[user] * min(corrected, top)
        sums[items[k], 1] += trust[user]


def _item_biases(sums: list[Floats], damping: float, high_bias: float) -> Floats:
    totals, weights = total_of(sums).T
    praise = np.maximum(totals, 0) / (weights + damping) / high_bias
    return np.asarray(totals / (weights + damping * (1 + praise**2)))


def _user_biases(ratings: Stars, mean: float, item_bias: Floats | None) -> Floats:
    """Each user's bias, given the items'. Before those are first fitted, it is 0."""
    totals = np.zeros(len(ratings.user_ids))
    if item_bias is not None:
        _add_by_user(ratings.users, ratings.items, ratings.values, mean + item_bias, totals)
    return totals / (ratings.user_counts + CONFIG.user_damping)


@kernel
def _add_by_user(
    users: NDArray[np.int32], items: NDArray[np.int32], values: Floats, usual: Floats, sums: Floats
) -> None:
    for k, user in enumerate(users):
        sums[user] += values[k] - usual[items[k]]


def _residuals(ratings: Stars, mean: float, item_bias: Floats) -> Singles:
    user_bias = _user_biases(ratings, mean, item_bias)
    residuals = ratings.values - mean - user_bias[ratings.users] - item_bias[ratings.items]
    # The rounding errors of equal ratings would otherwise correlate perfectly.
    residuals[np.abs(residuals) < 1e-7 * ratings.scale.span] = 0.0
    return residuals.astype(np.float32)


def _sum_of_squares(residuals: Singles) -> float:
    return float(np.einsum("i,i", residuals, residuals, dtype=np.float64))


def _by_trust(ratings: Stars, residuals: Singles, trust: Floats) -> Singles:
    return residuals * trust.astype(np.float32)[ratings.users]
