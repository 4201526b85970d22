"""A user's recent bias: a running mean of their latest residuals, which predicts the next.

People have generous and harsh spells. The effect differs between sites, and is nothing where the
times are those of a bulk load, so a rebuild fits its size.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.interactions.stars import Stars
from app.core.kernels.arrays import Floats, Indices, Singles, kernel
from app.core.kernels.partitions import Partitions

# The time of a rating that has none. It is finite, since kernels assume that numbers are.
_LONG_AGO = -1e300


class RecentBiasConfig(NamedTuple):
    half_life: float = 10.0
    """A residual counts half in the running mean after this many later ratings."""
    damping: float = 3.0
    """Ratings added to the running mean's divisor, so that a user's first few move it little."""
    standard_errors: float = 3.0
    """The effect is used only if it is this many standard errors above 0, and so is not chance."""


CONFIG = RecentBiasConfig()


def fit_recent_bias(
    ratings: Partitions[Stars], residuals: Partitions[Singles], variance: float
) -> float:
    """The slope of a residual on the running mean of earlier ones; 0 unless it is significant."""
    product, spread = np.sum(ratings.gather(_products, residuals), axis=0)
    slope, error = product / (spread + 1e-12), np.sqrt(variance / (spread + 1e-12))
    return min(float(slope), 1.0) if slope > CONFIG.standard_errors * error else 0.0


def _products(ratings: Stars, residuals: Singles) -> tuple[float, float]:
    """The running means' inner products with the residuals, and with themselves."""
    if ratings.times is None:
        return 0.0, 0.0
    times, users = np.nan_to_num(ratings.times, nan=_LONG_AGO), ratings.users
    before, _ = _running_means(np.lexsort((times, users)), users, times, residuals.astype(float))
    return float(residuals @ before), float(before @ before)


def running_mean(times: Floats, residuals: Floats) -> float:
    """One user's running mean of residuals, less their plain mean: 0 if all share one time."""
    times, user = np.nan_to_num(times, nan=_LONG_AGO), np.zeros(len(times), np.int32)
    return _running_means(np.argsort(times), user, times, residuals - residuals.mean())[1]


@kernel
def _running_means(
    order: Indices, users: NDArray[np.int32], times: Floats, residuals: Floats
) -> tuple[Floats, float]:
    """The running mean before each rating, and after the last. Tied times share their weights."""
    before, total, weight, start = np.zeros(len(order)), 0.0, 0.0, 0
    decay = 0.5 ** (1 / CONFIG.half_life)
    while start < len(order):
        user, moment, stop, summed = users[order[start]], times[order[start]], start, 0.0
        if start and users[order[start - 1]] != user:
            total = weight = 0.0
        while stop < len(order) and users[order[stop]] == user and times[order[stop]] == moment:
            before[order[stop]] = total / (weight + CONFIG.damping)
            summed += residuals[order[stop]]
            stop += 1
        kept = decay ** (stop - start)
        added = (1 - kept) / (1 - decay)
        total = kept * total + added * summed / (stop - start)
        weight, start = kept * weight + added, stop
    return before, total / (weight + CONFIG.damping)
