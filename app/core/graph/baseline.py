"""What a rating would be with no personal taste: `mean + user bias + item bias`."""

import math
from dataclasses import dataclass

import numpy as np

from app.core.kernels.arrays import Floats, Indices
from app.core.ratings import Ratings

USER_DAMPING = 5.0
ITEM_DAMPING = 5.0
PRIOR_RATINGS = 5.0
"""How many observations a prior guess at a variance is worth."""
_SWEEPS = 8


@dataclass(frozen=True)
class Baseline:
    """The part that holds for everyone. A user's own bias comes from their live ratings."""

    mean: float
    item_bias: Floats
    variance: float
    averages: Floats | None = None
    """Each item's plain average rating, for sentences that a reader can check."""

    @property
    def deviation(self) -> float:
        return math.sqrt(self.variance)

    def expected(self, nodes: Indices | slice) -> Floats:
        """`μ + b_item`: what a user with no bias gives these items."""
        return self.mean + self.item_bias[nodes]


def fit_baseline(ratings: Ratings) -> tuple[Baseline, Floats]:
    """Alternate damped means of users and items; also return each rating's residual."""
    users, items, scale = ratings.users.astype(np.intp), ratings.items, ratings.scale
    mean = float(ratings.values.mean()) if len(ratings) else scale.middle
    centered = ratings.values - mean
    user_totals = np.bincount(users, centered, len(ratings.user_ids))
    item_totals = np.bincount(items, centered, ratings.nodes)
    rated = ratings.by_user(np.ones(len(ratings))).to_scipy(ratings.nodes).astype(np.float64)
    user_bias = np.zeros(len(ratings.user_ids))
    for _ in range(_SWEEPS):
        item_bias = (item_totals - rated.T @ user_bias) / (ratings.item_counts + ITEM_DAMPING)
        user_bias = (user_totals - rated @ item_bias) / (ratings.user_counts + USER_DAMPING)

    residuals = centered - user_bias[users] - item_bias[items]
    # The rounding errors of equal ratings would otherwise correlate perfectly.
    residuals[np.abs(residuals) < 1e-7 * scale.span] = 0.0
    # The prior keeps the variance positive when there are few ratings, or only equal ones.
    squares = residuals @ residuals + PRIOR_RATINGS * (scale.span / 4) ** 2
    variance = float(squares / (len(ratings) + PRIOR_RATINGS))
    averages = mean + item_totals / np.maximum(ratings.item_counts, 1)
    return Baseline(mean, item_bias, variance, averages), residuals
