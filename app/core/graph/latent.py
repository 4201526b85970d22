"""Latent factors of the residuals, whose prior mean comes from *which* items a user rated.

    residual[u, i] = V_i · U_u + noise        U_u ~ N(Wᵀ f_u, Σ)        V_i ~ N(Zᵀ F_i, Ψ)

`F` are the item factors of `factors.py`, and `f_u` is their damped mean over the user's rated
items, which is SVD++'s use of implicit feedback (Koren, 2008). The fit is variational Bayesian
matrix factorisation (Lim and Teh, 2007), and `W`, `Z`, `Σ` and `Ψ` follow by empirical Bayes.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from app.core.graph.factors import BIAS_FEATURES
from app.core.kernels.arrays import Floats, Mask, Singles, kernel
from app.core.kernels.dense import LANES, invert_lanes
from app.core.kernels.instructions import prefetch
from app.core.kernels.partitions import Partitions
from app.core.kernels.runner import Held, no_progress
from app.core.kernels.sparse import Csr, dense_product


class LatentConfig(NamedTuple):
    rank: int = 12
    """The number of latent factors."""
    sweeps: int = 8
    """Rounds of fitting the users and then the items."""
    mean_damping: float = 20.0
    """Ratings added to the divisor of `f_u`, so that a short history says little."""
    noise: float = 0.8
    """The noise's variance, as a share of the residuals'. Less overfits sparse data."""
    ridge: float = 100.0
    """The penalty of the regressions `W` and `Z`, in rows of average size."""
    kept_variance: float = 0.25
    """The share of `Σ` that a request's prior keeps. The graph and the taste axes explain the
    rest."""
    first_variances: tuple[float, float] = (0.1, 0.04)
    """The diagonals of `Σ` and `Ψ` at the start, in standard deviations of the residuals."""
    first_spread: float = 0.2
    """`V` starts as the taste axes, scaled to this times the root of that standard deviation."""


CONFIG = LatentConfig()


class _Prior(NamedTuple):
    """One side's prior: a regression of its factors on its features."""

    coefficients: Floats
    covariance: Floats


class _Side(NamedTuple):
    """The posterior of the users or of the items, and the prior that was fitted to it."""

    posterior: Singles
    """Each row has a mean, and the lower triangle of `E[x xᵀ]`."""
    prior: _Prior


class _Piece(NamedTuple):
    """The posteriors of a block of rows, and the block's part of the sums that fit the prior."""

    posterior: Singles
    rows: int
    gram: Floats
    cross: Floats
    """The features' products with the posterior means."""
    squares: Floats


class _HalfSweep(NamedTuple):
    residuals: Csr
    others: Singles
    """The other side's posterior."""
    means: Singles
    """The prior means of the rows to fit, times `precision`."""
    precision: Floats
    noise: float


class Factors(NamedTuple):
    factors: Singles
    """`F`, with `V` as more columns."""
    prior_mean: Floats | None
    """The matrix `M` for which `β ~ N(f_u M, I)`."""


# A pass takes far less time than a stage such as the graph, and so is cut into fewer tasks.
_BLOCKS = 16
# How many ratings ahead a row is prefetched, and the floats in a line of the cache.
_AHEAD, _LINE = 8, 16
# A row is padded to whole strides of floats, which vector instructions add without a remainder.
_STRIDE = 32


def with_latent_factors(
    by_user: Partitions[Csr], by_item: Held[Csr], factors: Held[Singles], variance: float
) -> Held[Factors]:
    """Fit latent factors to the baseline's residuals, and add them to the item `factors`.

    `by_user` has the residuals in partitions of users, and `by_item` has all of them.
    """
    runner, noise = by_user.runner, CONFIG.noise * variance
    shape = runner.call(_shape_if_there_is_taste, by_item, factors)
    if shape is None:
        return runner.submit(Factors, factors, None)
    nodes, width = shape
    rank = min(CONFIG.rank, width - BIAS_FEATURES)
    user_prior: _Prior | Held[_Prior]
    user_prior, item_prior = (
        _Prior(np.zeros((width, rank)), share * variance**0.5 * np.eye(rank))
        for share in CONFIG.first_variances
    )
    of_users = by_user.map(_mean_factors, factors)
    items = runner.replicate(_first_items, by_item, factors, item_prior, variance**0.5)

    quiet = replace(runner, progress=no_progress)
    for sweep in range(CONFIG.sweeps + 1):
        runner.progress("factors", sweep / (CONFIG.sweeps + 1))
        pieces = by_user.map(_fit_users, of_users, items, user_prior, noise).parts
        users = runner.all_gather(_joined, pieces)
        del pieces
        user_prior = runner.part_of(users, "prior")
        if sweep < CONFIG.sweeps:
            shared = by_item, factors, users, items, noise
            pieces = quiet.blocks("factors", nodes, _fit_items, *shared, most=_BLOCKS)
            items = runner.all_gather(_joined, pieces)
            del shared, pieces
        del users
    return runner.submit(_extended, by_item, factors, items, user_prior)


def _shape_if_there_is_taste(by_item: Csr, factors: Singles) -> tuple[int, ...] | None:
    start = factors[:, BIAS_FEATURES : BIAS_FEATURES + CONFIG.rank]
    return factors.shape if start.any() and by_item.values.any() else None


def _mean_factors(residuals: Csr, factors: Singles) -> Singles:
    """`f_u` for each user."""
    sums = dense_product(residuals.with_values(np.ones_like(residuals.values)), factors)
    sums /= (residuals.lengths + CONFIG.mean_damping)[:, None]
    return sums


def _first_items(by_item: Csr, factors: Singles, prior: _Prior, deviation: float) -> _Side:
    """The items' posterior before the first sweep: the taste axes, with no uncertainty."""
    rank = len(prior.covariance)
    start = factors[:, BIAS_FEATURES : BIAS_FEATURES + rank]
    spread = start[by_item.lengths > 0].std()
    start = start * np.float32(CONFIG.first_spread * deviation**0.5 / spread)
    rows, columns = np.tril_indices(rank)
    posterior = np.c_[start, start[:, rows] * start[:, columns]]
    padded = np.pad(posterior, ((0, 0), (0, -posterior.shape[1] % _STRIDE)))
    return _Side(np.ascontiguousarray(padded), prior)


def _fit_users(
    residuals: Csr, features: Singles, items: _Side, prior: _Prior, noise: float
) -> _Piece:
    return _fit(residuals, range(residuals.height), features, items.posterior, prior, noise)


def _fit_items(
    block: range,
    by_item: Csr,
    factors: Singles,
    users: _Side,
    items: _Side,
    noise: float,
) -> _Piece:
    features = factors[block.start : block.stop]
    return _fit(by_item, block, features, users.posterior, items.prior, noise)


def _fit(
    residuals: Csr, rows: range, features: Singles, others: Singles, prior: _Prior, noise: float
) -> _Piece:
    """The posterior of some rows with these `features`, given the other side's."""
    precision, rank = np.linalg.inv(prior.covariance).astype(np.float64), len(prior.covariance)
    means = features @ (prior.coefficients @ precision).astype(np.float32)
    shared = _HalfSweep(residuals, others, means, precision, noise)
    posterior = _posteriors(shared, rows.start, rows.stop)
    used = np.diff(residuals.starts[rows.start : rows.stop + 1]) > 0
    inputs, outputs = features[used].astype(np.float64), posterior[used, :rank].astype(np.float64)
    squares = _sum_of_rows(posterior, used)[rank:]
    return _Piece(posterior, len(inputs), inputs.T @ inputs, inputs.T @ outputs, squares)


def _joined(pieces: list[_Piece]) -> _Side:
    """Join the posteriors of all rows of one side, and fit that side's prior to them.

    The prior's mean is a ridge regression of the posterior means on the features, and its
    covariance is that around the regression.
    """
    posteriors, *sums = zip(*pieces, strict=True)
    rows, gram, cross, triangle = (np.sum(one, axis=0) for one in sums)
    penalty, rank = np.diag(CONFIG.ridge * gram.diagonal() / rows + 1e-9), cross.shape[1]
    coefficients = np.linalg.solve(gram + penalty, cross).astype(np.float64)
    squares = np.zeros((rank, rank))
    squares[np.tril_indices(rank)] = triangle[: rank * (rank + 1) // 2]
    squares += np.tril(squares, -1).T
    explained = coefficients.T @ cross
    squares += coefficients.T @ gram @ coefficients - explained - explained.T
    return _Side(np.vstack(posteriors), _Prior(coefficients, squares / rows))


def _extended(by_item: Csr, factors: Singles, items: _Side, users: _Prior) -> Factors:
    rank = len(users.covariance)
    root = np.linalg.cholesky(CONFIG.kept_variance * users.covariance)
    latent = (items.posterior[:, :rank] @ root) * (by_item.lengths > 0)[:, None]
    prior_mean = np.zeros((factors.shape[1] + rank,) * 2)
    prior_mean[:-rank, -rank:] = np.linalg.solve(root, users.coefficients.T).T
    return Factors(np.hstack([factors, latent.astype(np.float32)]), prior_mean)


@kernel
def _sum_of_rows(matrix: Singles, used: Mask) -> Floats:
    """`matrix[used].sum(axis=0)` in double precision, for which numpy takes nine times as long."""
    sums = np.zeros(matrix.shape[1])
    for row in range(len(matrix)):
        if used[row]:
            for column in range(len(sums)):
                sums[column] += matrix[row, column]
    return sums


@kernel
def _posteriors(shared: _HalfSweep, first: int, stop: int) -> Singles:
    """The Gaussian posterior of some rows' factors given the other side's, laid out as `others`.

    Most rows have few ratings, and their cost is the inverse. So `LANES` rows go together.
    """
    (starts, columns, values), others, means, precision, noise = shared
    rank, width = len(precision), others.shape[1]
    result = np.zeros((stop - first, width), np.float32)
    inverses, targets = (
        np.empty((rank, rank, LANES), np.float32),
        np.empty((rank, LANES), np.float32),
    )
    sums, target = np.empty(width, np.float32), np.empty(width, np.float32)
    for start in range(first, stop, LANES):
        for lane in range(LANES):
            row = min(start + lane, stop - 1)  # The last row also fills any spare lanes.
            sums[:], target[:] = 0, 0
            for entry in range(starts[row], starts[row + 1]):
                coming = columns[min(int(np.int64(entry)) + _AHEAD, len(columns) - 1)] * width
                for k in range(0, width, _LINE):
                    prefetch(others, coming + k)
                other, value = columns[entry], values[entry]
                for k in range(width):
                    sums[k] += others[other, k]
                    target[k] += value * others[other, k]
            at = rank
            for a in range(rank):
                targets[a, lane] = target[a] / noise + means[row - first, a]
                for b in range(a + 1):
                    inverses[a, b, lane] = inverses[b, a, lane] = precision[a, b] + sums[at] / noise
                    at += 1
        invert_lanes(inverses)
        for lane in range(min(LANES, stop - start)):
            own, at = result[start + lane - first], rank
            for a in range(rank):
                mean = np.float32(0)
                for b in range(rank):
                    mean += inverses[a, b, lane] * targets[b, lane]
                own[a] = mean
                for b in range(a + 1):
                    own[at] = inverses[a, b, lane] + own[a] * own[b]
                    at += 1
    return result
