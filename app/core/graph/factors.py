"""The item factors `F`, for the low-rank part `F β` of a user's ratings.

The first columns are bias features, which say nothing about particular items: a constant, the
item's bias, and its popularity. The others are latent factors, or taste axes, which carry what the
graph's few neighbors per item are too local for.
"""

from typing import NamedTuple

import numpy as np

from app.core.config import DefaultConfig
from app.core.graph.baseline import Baseline
from app.core.interactions.partitioned import Partitioned
from app.core.interactions.stars import Stars
from app.core.kernels.arrays import Floats, Indices, Singles
from app.core.kernels.partitions import Partitions
from app.core.kernels.runner import Held
from app.core.kernels.sparse import Csr
from app.core.kernels.svd import Singular, truncated_svd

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
    ratings: Partitioned[Stars],
    baseline: Baseline,
    residuals: Partitions[Singles],
    config: DefaultConfig,
) -> Held[Singles]:
    """`F`, one row per node, scaled so that `β` is standard normal."""
    axes = _taste_axes(ratings, residuals, baseline.deviation, config.taste_axes)
    return ratings.runner.submit(_factors, axes, ratings.item_counts, baseline, config)


def _factors(axes: Floats, counts: Indices, baseline: Baseline, config: DefaultConfig) -> Singles:
    variance, shares = baseline.variance, counts / max(int(counts.sum()), 1)
    popularity = np.log1p(counts) - shares @ np.log1p(counts)
    popularity = np.clip(popularity / max(float(shares @ popularity**2) ** 0.5, 0.25), -5, 5)

    # Direction matters more than length, but a short or thinly rated position is mostly noise.
    lengths = np.sqrt((axes**2).sum(axis=1) + CONFIG.weak_position**2)
    axes = axes * (counts / (counts + CONFIG.few_ratings) / lengths)[:, None]
    axes -= shares @ axes
    axes[counts == 0] = 0
    columns = [
        np.full(len(counts), np.sqrt(CONFIG.offset_variance * variance)),
        CONFIG.crowd_scale * baseline.item_bias,
        np.sqrt(CONFIG.popularity_variance * variance) * popularity,
        np.sqrt(config.taste_variance * variance) * axes,
    ]
    return np.ascontiguousarray(np.column_stack(columns), dtype=np.float32)


def _taste_axes(
    ratings: Partitioned[Stars], residuals: Partitions[Singles], deviation: float, count: int
) -> Held[Floats]:
    """Latent factors by correspondence analysis of who liked what: `(nodes, count)`."""
    runner, is_rated = ratings.runner, ratings.item_counts > 0
    most = int(np.count_nonzero(is_rated)) - 1
    if (count := min(count, most)) <= 0:
        return runner.submit(np.zeros, (ratings.nodes, 0))
    liking = residuals.map(_liking, deviation)
    item_mass = runner.get(ratings.sum(_item_masses, liking))
    damped = item_mass + CONFIG.audience_damping
    matrix = ratings.map(_normalised, liking, damped)
    del liking

    # The leading direction is mere popularity, and is projected out at every step.
    popularity = item_mass / np.sqrt(damped)
    trivial = (popularity / np.linalg.norm(popularity)).astype(np.float32)
    found = truncated_svd(matrix, is_rated, count, min(CONFIG.extra_axes, most - count), trivial)
    total = damped[is_rated].sum() + damped[-1]
    return runner.submit(_positions, found, np.sqrt(total / damped))


def _liking(residuals: Singles, deviation: float) -> Singles:
    return np.asarray(1 + 0.99 * np.tanh(residuals / deviation))


def _item_masses(ratings: Stars, liking: Singles) -> Floats:
    return np.bincount(ratings.items, liking, ratings.nodes).astype(np.float64)


def _normalised(ratings: Stars, liking: Singles, item_masses: Floats) -> Csr:
    user_masses = np.bincount(ratings.users, liking)
    return ratings.by_user(
        liking / np.sqrt(user_masses[ratings.users] * item_masses[ratings.items])
    )


def _positions(found: Singular, scales: Floats) -> Floats:
    return np.asarray(found.vectors * found.squares * scales[:, None], dtype=np.float64)
