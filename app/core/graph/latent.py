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
from app.core.interactions.table import UserItemMatrix
from app.core.kernels.arrays import Floats, Mask, Singles, kernel
from app.core.kernels.dense import invert
from app.core.kernels.runner import Runner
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


class _HalfSweep(NamedTuple):
    residuals: Csr
    others: Singles
    """The other side's posterior: each row has a mean, and the lower triangle of `E[x xᵀ]`."""
    means: Singles
    """This side's prior means, times `precision`."""
    precision: Floats
    noise: float


def with_latent_factors(
    residuals: UserItemMatrix, factors: Singles, variance: float, runner: Runner
) -> tuple[Singles, Floats | None]:
    """`F` with `V` as more columns, and the matrix `M` for which `β ~ N(f_u M, I)`."""
    rank, (by_user, by_item) = min(CONFIG.rank, factors.shape[1] - BIAS_FEATURES), residuals
    start = factors[:, BIAS_FEATURES : BIAS_FEATURES + rank]
    if not (start.any() and by_user.values.any()):
        return factors, None
    counts, deviation = by_user.lengths, variance**0.5
    of_users = dense_product(by_user.with_values(np.ones_like(by_user.values)), factors)
    of_users /= (counts + CONFIG.mean_damping)[:, None]
    sides = (by_user, of_users, counts > 0), (by_item, factors, by_item.lengths > 0)
    nothing = np.zeros((factors.shape[1], rank))
    priors = [_Prior(nothing, share * deviation * np.eye(rank)) for share in CONFIG.first_variances]
    start = start * np.float32(CONFIG.first_spread * deviation**0.5 / start[sides[1][2]].std())
    rows, columns = np.tril_indices(rank)
    posterior = items = np.ascontiguousarray(np.c_[start, start[:, rows] * start[:, columns]])

    steps = 2 * CONFIG.sweeps + 1
    for step in range(steps):
        (matrix, features, used), prior = sides[step % 2], priors[step % 2]
        precision = np.linalg.inv(prior.covariance).astype(np.float64)
        means = features @ (prior.coefficients @ precision).astype(np.float32)
        shared = _HalfSweep(matrix, posterior, means, precision, CONFIG.noise * variance)
        quiet = replace(runner, progress=lambda name, _, at=step: runner.progress(name, at / steps))  # type: ignore[misc]
        posterior = np.vstack(quiet.map("factors", _posterior_block, shared, matrix.height))
        priors[step % 2] = _fit_prior(features, posterior, used, rank)
        items = posterior if step % 2 else items

    root = np.linalg.cholesky(CONFIG.kept_variance * priors[0].covariance)
    latent = (items[:, :rank] @ root) * sides[1][2][:, None]
    prior_mean = np.zeros((factors.shape[1] + rank,) * 2)
    prior_mean[:-rank, -rank:] = np.linalg.solve(root, priors[0].coefficients.T).T
    return np.ascontiguousarray(np.c_[factors, latent], dtype=np.float32), prior_mean


def _fit_prior(features: Singles, posterior: Singles, used: Mask, rank: int) -> _Prior:
    """A ridge regression of the posterior means, and the expected covariance around it."""
    inputs, means = features[used].astype(np.float64), posterior[used, :rank].astype(np.float64)
    gram, cross = inputs.T @ inputs, inputs.T @ means
    penalty = np.diag(CONFIG.ridge * gram.diagonal() / len(inputs) + 1e-9)
    coefficients = np.linalg.solve(gram + penalty, cross).astype(np.float64)
    squares = np.zeros((rank, rank))
    squares[np.tril_indices(rank)] = posterior[:, rank:].sum(0, np.float64, where=used[:, None])
    squares += np.tril(squares, -1).T
    explained = coefficients.T @ cross
    squares += coefficients.T @ gram @ coefficients - explained - explained.T
    return _Prior(coefficients, squares / len(inputs))


def _posterior_block(shared: _HalfSweep, block: range) -> Singles:
    return _posteriors(shared, block.start, block.stop)


@kernel
def _posteriors(shared: _HalfSweep, first: int, stop: int) -> Singles:
    """The Gaussian posterior of some rows' factors given the other side's, laid out as `others`."""
    (starts, columns, values), others, means, precision, noise = shared
    rank, width = len(precision), others.shape[1]
    result, inverse = np.zeros((stop - first, width), np.float32), np.empty((rank, rank))
    sums, target = np.empty(width, np.float32), np.empty(rank, np.float32)
    for row in range(first, stop):
        sums[:], target[:] = 0, 0
        for entry in range(starts[row], starts[row + 1]):
            other, value = columns[entry], values[entry]
            for k in range(width):
                sums[k] += others[other, k]
            for k in range(rank):
                target[k] += value * others[other, k]
        at = rank
        for a in range(rank):
            for b in range(a + 1):
                inverse[a, b] = inverse[b, a] = precision[a, b] + sums[at] / noise
                at += 1
        invert(inverse)
        own, at = row - first, rank
        for a in range(rank):
            mean = 0.0
            for b in range(rank):
                mean += inverse[a, b] * (target[b] / noise + means[row, b])
            result[own, a] = mean
            for b in range(a + 1):
                result[own, at] = inverse[a, b] + result[own, a] * result[own, b]
                at += 1
    return result
