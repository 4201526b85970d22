"""The item factors `F`, for the low-rank part `F β` of a user's ratings.

The first columns are bias features, which say nothing about particular items: a constant, the
item's bias, and its popularity. The others are latent factors, or taste axes, which carry what the
graph's few neighbors per item are too local for.
"""

from typing import NamedTuple

import numpy as np

from app.core.config import DefaultConfig
from app.core.graph.baseline import Baseline
from app.core.interactions.stars import Stars
from app.core.kernels.arrays import Floats, Singles
from app.core.kernels.svd import truncated_svd

BIAS_FEATURES = 3
CROWD, POPULARITY = 1, 2
"""The columns of the item's bias and of its popularity."""


class FactorConfig(NamedTuple):
    offset_variance: float = 0.25
    """The prior variance of a user's own bias, as a share of the residuals' variance."""
    crowd_scale: float = 0.06**0.5
    """The prior standard deviation of a user's slope on the items' biases."""
    popularity_variance: float = 0.01
    """The prior variance of a user's slope on popularity, as a share of the residuals' variance."""
    audience_damping: float = 40.0
    """Added to each item's mass, so that rarely rated items do not set the taste axes."""
    weak_position: float = 0.2
    """Positions on the taste axes are scaled to length 1, except that those shorter than about this
    stay short. Their direction is mostly noise."""
    few_ratings: float = 2.0
    """The position of an item with this many ratings counts half."""
    extra_axes: int = 8
    """The randomised SVD finds this many more axes than it keeps, which makes those more exact."""


CONFIG = FactorConfig()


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
    lengths = np.sqrt((axes**2).sum(axis=1) + CONFIG.weak_position**2)
    axes *= (counts / (counts + CONFIG.few_ratings) / lengths)[:, None]
    axes -= shares @ axes
    axes[counts == 0] = 0
    columns = [
        np.full(ratings.nodes, np.sqrt(CONFIG.offset_variance * variance)),
        CONFIG.crowd_scale * baseline.item_bias,
        np.sqrt(CONFIG.popularity_variance * variance) * popularity,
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
    damped = item_mass + CONFIG.audience_damping
    liking /= np.sqrt(user_mass[ratings.users] * damped[ratings.items])
    matrix = ratings.by_user(liking)

    # The leading direction is mere popularity, and is projected out at every step.
    trivial = item_mass / np.sqrt(damped)
    trivial = (trivial / np.linalg.norm(trivial)).astype(np.float32)
    extra = min(CONFIG.extra_axes, len(rated) - 1 - count)
    vectors, squares = truncated_svd(matrix, ratings.item_counts > 0, count, extra, trivial)
    axes = vectors * squares
    total = damped[rated].sum() + damped[-1]
    return np.asarray(axes * np.sqrt(total / damped)[:, None], dtype=np.float64)
