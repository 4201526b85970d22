"""The baseline predictor, `μ + b_user + b_item`: a rating with no personal taste in it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.graph.recent_bias import fit_recent_bias
from app.core.interactions.stars import Stars
from app.core.kernels.arrays import Floats, Indices, kernel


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


def fit_baseline(ratings: Stars, trust: Floats | None = None) -> tuple[Baseline, Floats]:
    """Alternate damped means of users and items; also return each rating's residual.

    In an item's mean a user counts by their `trust`. Their rating is corrected for their bias; but
    a doubted one not past the top of the scale, or many 1s would inflate an account's one 5.

    The returned residuals are multiplied by the trust too. The graph and the factors are fitted to
    them, and a doubted account's huge residual would otherwise give its item an extreme position.
    """
    users, items, scale = ratings.users, ratings.items, ratings.scale
    mean = float(ratings.values.mean()) if len(ratings) else scale.middle
    centered = ratings.values - mean
    item_totals = np.bincount(items, centered, ratings.nodes)
    user_bias = np.zeros(len(ratings.user_ids))
    trust = np.ones(len(user_bias)) if trust is None else trust
    damping, top, high_bias = CONFIG.item_damping, scale.high - mean, CONFIG.high_bias * scale.span
    for sweep in range(CONFIG.sweeps):
        if sweep == CONFIG.sweeps // 2:
            damping = _best_damping(ratings, centered - user_bias[users])
        item_bias, user_bias = _sweep(
            users, items, centered, user_bias, trust, ratings.nodes, top, damping, high_bias
        )

    residuals = centered - user_bias[users] - item_bias[items]
    # The rounding errors of equal ratings would otherwise correlate perfectly.
    residuals[np.abs(residuals) < 1e-7 * scale.span] = 0.0
    # The prior keeps the variance positive when there are few ratings, or only equal ones.
    squares = residuals @ residuals + CONFIG.prior_ratings * (scale.span / 4) ** 2
    variance = float(squares / (len(ratings) + CONFIG.prior_ratings))
    averages = mean + item_totals / np.maximum(ratings.item_counts, 1)
    recent_bias = (
        0.0 if ratings.times is None else fit_recent_bias(ratings.users, ratings.times, residuals)
    )
    residuals *= trust[users]
    return Baseline(mean, item_bias, variance, averages, recent_bias), residuals


def _best_damping(ratings: Stars, corrected: Floats) -> float:
    """The damping of item biases with the least leave-one-out error. Catalogs differ in this."""
    sums, squares = (np.bincount(ratings.items, corrected**n, ratings.nodes) for n in (1, 2))
    counts = ratings.item_counts

    def error(damping: float) -> float:
        k = 1 / (counts - 1 + damping)
        return float(np.sum((1 + k) ** 2 * squares + k * (counts * k - 2 - 2 * k) * sums**2))

    return min((CONFIG.item_damping, *CONFIG.other_item_dampings), key=error)


@kernel
def _sweep(
    users: NDArray[np.int32],
    items: NDArray[np.int32],
    centered: Floats,
    user_bias: Floats,
    trust: Floats,
    nodes: int,
    top: float,
    damping: float,
    high_bias: float,
) -> tuple[Floats, Floats]:
    """One round of alternating means: item biases given user biases, and then the reverse."""
    totals, weights = np.zeros(nodes), np.zeros(nodes)
    for k, user in enumerate(users):
        corrected = centered[k] - user_bias[user]
        totals[items[k]] += corrected if trust[user] == 1 else trust[user] * min(corrected, top)
        weights[items[k]] += trust[user]
    praise = np.maximum(totals, 0) / (weights + damping) / high_bias
    item_bias = totals / (weights + damping * (1 + praise**2))
    totals, weights = np.zeros(len(user_bias)), np.zeros(len(user_bias))
    for k, user in enumerate(users):
        totals[user] += centered[k] - item_bias[items[k]]
        weights[user] += 1
    return item_bias, totals / (weights + CONFIG.user_damping)
