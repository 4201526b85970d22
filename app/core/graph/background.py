"""The smooth background `F β` that the sources stand out from.

Its first columns are habits that say nothing about particular items: the user's offset, how
closely they follow the crowd, and how they treat popular items. The others are broad axes of
taste, which the graph's few neighbors per item are too local to carry.
"""

import numpy as np

from app.core.config import DefaultConfig
from app.core.graph.baseline import Baseline
from app.core.kernels.arrays import Floats, Singles, orthonormal
from app.core.kernels.sparse import dense_product, gram_product
from app.core.ratings import Ratings

HABITS = 3
POPULARITY = 2
"""That habit's column."""

_OFFSET_VARIANCE = 0.25
_CROWD_VARIANCE = 0.06
_POPULARITY_VARIANCE = 0.01
_AUDIENCE_DAMPING = 40.0
_WEAK_POSITION = 0.2
_FEW_RATINGS = 2.0
_EXTRA_AXES = 8
_POWER_STEPS = 4


def build_background(
    ratings: Ratings, baseline: Baseline, residuals: Floats, config: DefaultConfig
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
        np.sqrt(_CROWD_VARIANCE) * baseline.item_bias,
        np.sqrt(_POPULARITY_VARIANCE * variance) * popularity,
        np.sqrt(config.taste_variance * variance) * axes,
    ]
    return np.ascontiguousarray(np.column_stack(columns), dtype=np.float32)


def _taste_axes(ratings: Ratings, surprises: Floats, count: int) -> Floats:
    """Correspondence analysis of who liked what, by randomised subspace iteration."""
    rated = np.flatnonzero(ratings.item_counts)
    count = min(count, len(rated) - 1)
    if count <= 0:
        return np.zeros((ratings.nodes, 0))
    liking = 1 + 0.99 * np.tanh(surprises)
    user_mass = np.bincount(ratings.users, liking)
    item_mass = np.bincount(ratings.items, liking, ratings.nodes)
    damped = item_mass + _AUDIENCE_DAMPING
    liking /= np.sqrt(user_mass[ratings.users] * damped[ratings.items])
    matrix = ratings.by_user(liking)

    # The leading direction is mere popularity, and is projected out at every step.
    trivial = item_mass / np.sqrt(damped)
    trivial = (trivial / np.linalg.norm(trivial)).astype(np.float32)
    width = min(count + _EXTRA_AXES, len(rated) - 1)
    # Items without ratings take no random numbers, so that events change no prediction.
    basis = np.zeros((ratings.nodes, width), dtype=np.float32)
    basis[rated] = np.random.default_rng(0).standard_normal((len(rated), width), dtype=np.float32)
    for _ in range(_POWER_STEPS):
        image = gram_product(matrix, basis)
        basis = orthonormal(image - np.outer(trivial, trivial @ image))
        basis -= np.outer(trivial, trivial @ basis)
    projected = dense_product(matrix, basis)
    strengths, rotation = np.linalg.eigh(projected.T @ projected)
    axes = (basis @ rotation * strengths)[:, ::-1][:, :count]
    total = damped[rated].sum() + damped[-1]
    return np.asarray(axes * np.sqrt(total / damped)[:, None], dtype=np.float64)
