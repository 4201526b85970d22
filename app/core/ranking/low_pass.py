"""The broad kinds of audience, which a few predictors for each item are too local to carry.

This is the ideal low-pass filter of GF-CF (Shen et al., 2021): a user's row, projected on the
leading singular vectors `V` of the degree-normalised matrix of who rated what.
"""

import numpy as np

from app.core.kernels.arrays import Singles, orthonormal
from app.core.kernels.sparse import dense_product, gram_product
from app.core.ratings import Ratings

AXES = 64
# A large and sparse catalog has more kinds of audience, and gets more axes while they are cheap.
_MAX_AXES = 256
_ITEMS_AN_AXIS = 160
_MAX_WORK = 3e8
_FINENESS_EXPONENT = 1.75
_EXTRA_AXES = 16
_POWER_STEPS = 4


def build_low_pass(ratings: Ratings) -> Singles:
    """`√d V`, for items with `d` ratings. Rating `j` adds `row_i · row_j / d_j` to item `i`."""
    items, fullness = len(ratings.item_ids), ratings.fullness
    more = min(_MAX_AXES, AXES / fullness, items / _ITEMS_AN_AXIS, _MAX_WORK / (len(ratings) or 1))
    fineness = max(more / AXES, 1)
    # With as many axes as items, the filter would pass everything and say nothing.
    count = min(int(fineness * AXES), items // 10, len(ratings.user_ids) // 10)
    if not count:
        return np.zeros((ratings.nodes, 0), dtype=np.float32)
    per_user, per_item = (
        (counts.clip(1) ** -0.5).astype(np.float32)
        for counts in (ratings.user_counts, ratings.item_counts)
    )
    matrix = ratings.by_user(per_user[ratings.users] * per_item[ratings.items])
    shape = ratings.nodes, count + min(count, _EXTRA_AXES)
    basis = np.random.default_rng(0).standard_normal(shape, dtype=np.float32)
    for _ in range(_POWER_STEPS):
        basis = orthonormal(gram_product(matrix, basis))
    projected = dense_product(matrix, basis)
    rotation = np.linalg.eigh(projected.T @ projected)[1][:, -count:]
    # In a sparse catalog, few axes are too coarse to count for much.
    weight = fullness * fineness**_FINENESS_EXPONENT
    axes: Singles = basis @ rotation
    axes *= np.sqrt(weight * ratings.item_counts)[:, None]
    return axes
