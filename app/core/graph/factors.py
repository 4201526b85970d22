"""The item factors `F`, for the low-rank part `F β` of a user's ratings.

The first columns are bias features, which say nothing about particular items: a constant, the
item's bias, and its popularity. The others are latent factors, or taste axes, which carry what the
graph's few neighbors per item are too local for.
"""

import numpy as np

from app.core.config import DefaultConfig
from app.core.graph.baseline import Baseline
from app.core.interactions.stars import Stars
from app.core.kernels.arrays import Floats, Singles
from app.core.kernels.svd import truncated_svd

BIAS_FEATURES = 3
CROWD, POPULARITY = 1, 2
"""The columns of the item's bias and of its popularity."""
CROWD_SCALE = 0.06**0.5
"""The prior standard deviation of a user's slope on the items' biases."""

_OFFSET_VARIANCE = 0.25
_POPULARITY_VARIANCE = 0.01
_AUDIENCE_DAMPING = 40.0
_WEAK_POSITION = 0.2
_FEW_RATINGS = 2.0
_EXTRA_AXES = 8


def build_factors(
    ratings: Stars, baseline: Baseline, residuals: Floats, config: DefaultConfig
) -> Singles:
    """`F`, one row per node, scaled so that `β` is standard normal."""
    variance, counts = baseline.variance, ratings.item_counts
    shares = counts / max(len(ratings), 1)
    popularity = np.log1p(counts) - shares @ np.log1p(counts)
    popularity = np.clip(popularity / max(float(shares @ popularity**2) ** 0.5, 0.25), -5, 5)

    axes = _taste_axes(ratings, residuals / np.sqrt(variance), config.taste_axes)
    # Direction matters more than length, but a short or thinly rated position is mostly noise.
    lengths = np.sqrt((axes**2).sum(axis=1) + _WEAK_POSITION**2)
    axes *= (counts / (counts + _FEW_RATINGS) / lengths)[:, None]
    axes -= shares @ axes
    axes[counts == 0] = 0
    columns = [
        np.full(ratings.nodes, np.sqrt(_OFFSET_VARIANCE * variance)),
        CROWD_SCALE * baseline.item_bias,
        np.sqrt(_POPULARITY_VARIANCE * variance) * popularity,
        np.sqrt(config.taste_variance * variance) * axes,
    ]
    return np.ascontiguousarray(np.column_stack(columns), dtype=np.float32)


def _taste_axes(ratings: Stars, residuals: Floats, count: int) -> Floats:
    """Latent factors by correspondence analysis of who liked what: `(nodes, count)`."""
    rated = np.flatnonzero(ratings.item_counts)
    count = min(count, len(rated) - 1)
    if count <= 0:
        return np.zeros((ratings.nodes, 0))
    liking = 1 + 0.99 * np.tanh(residuals)
    user_mass = np.bincount(ratings.users, liking)
    item_mass = np.bincount(ratings.items, liking, ratings.nodes)
    damped = item_mass + _AUDIENCE_DAMPING
    liking /= np.sqrt(user_mass[ratings.users] * damped[ratings.items])
    matrix = ratings.by_user(liking)

    # The leading direction is mere popularity, and is projected out at every step.
    trivial = item_mass / np.sqrt(damped)
    trivial = (trivial / np.linalg.norm(trivial)).astype(np.float32)
    extra = min(_EXTRA_AXES, len(rated) - 1 - count)
    vectors, squares = truncated_svd(matrix, ratings.item_counts > 0, count, extra, trivial)
    axes = vectors * squares
    total = damped[rated].sum() + damped[-1]
    return np.asarray(axes * np.sqrt(total / damped)[:, None], dtype=np.float64)
