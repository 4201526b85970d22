"""Latent factors of the residuals, whose prior mean comes from *which* items a user rated.

    residual[u, i] = V_i · U_u + noise        U_u ~ N(Wᵀ f_u, Σ)        V_i ~ N(Zᵀ F_i, Ψ)

`F` are the item factors of `factors.py`, and `f_u` is their damped mean over the user's rated
items, which is SVD++'s use of implicit feedback (Koren, 2008). The fit is variational Bayesian
matrix factorisation (Lim and Teh, 2007), and `W`, `Z`, `Σ` and `Ψ` follow by empirical Bayes.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.core.graph.factors import BIAS_FEATURES
from app.core.graph.posteriors import (
    Expectations,
    add_item_statistics,
    solve_in_place,
    user_statistics,
)
from app.core.kernels.arrays import Floats, Mask, Singles, kernel
from app.core.kernels.partitions import Partitions, total_of
from app.core.kernels.runner import Held
from app.core.kernels.sparse import Csr, dense_product
from app.core.kernels.tall import row_slices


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
# Moments are summed by so many rows, so that no whole copy in double precision is made.
_ROWS_AT_ONCE = 2**13


class _Prior(NamedTuple):
    """One side's prior: a regression of its factors on its features."""

    coefficients: Floats
    covariance: Floats


class _Hyperparameters(NamedTuple):
    item_prior: _Prior
    user_prior: _Prior
    noise: float


class _Fit(NamedTuple):
    """What one sweep hands to the next. The users' posteriors never leave their partitions."""

    items: Expectations
    """The items' posteriors."""
    hyperparameters: _Hyperparameters


@dataclass(frozen=True)
class _Moments:
    """The sums over one side's features and posteriors to which its prior is fitted."""

    rows: int
    gram: Floats
    cross: Floats
    """The features' products with the posterior means."""
    squares: Floats
    """The lower triangle of `Σ E[x xᵀ]`."""

    def __add__(self, other: "_Moments") -> "_Moments":
        return _Moments(
            self.rows + other.rows,
            self.gram + other.gram,
            self.cross + other.cross,
            self.squares + other.squares,
        )


class _UserSums(NamedTuple):
    """All that the second half of a sweep needs of some users."""

    item_statistics: Expectations
    moments: _Moments


class Factors(NamedTuple):
    factors: Singles
    """`F`, with `V` as more columns."""
    prior_mean: Floats | None
    """The matrix `M` for which `β ~ N(f_u M, I)`."""


def with_latent_factors(
    residuals: Partitions[Csr], is_rated: Mask, factors: Held[Singles], variance: float
) -> Held[Factors]:
    """Fit latent factors to the baseline's `residuals` by user, and add them to the `factors`."""
    runner = residuals.runner
    if not (runner.call(_has_taste_axes, factors) and any(residuals.gather(_has_residuals))):
        return runner.submit(Factors, factors, None)
    of_users = residuals.map(_mean_factors, factors)
    fit = runner.submit(_first_fit, factors, is_rated, variance)
    for sweep in range(CONFIG.sweeps):
        runner.progress("factors", sweep / CONFIG.sweeps)
        hyperparameters = runner.part_of(fit, "hyperparameters")
        sums = residuals.by_thread(_sum_users, of_users, fit)
        del fit  # So that the new posteriors can take the old ones' memory.
        fit = runner.submit(_fit_items, sums, factors, is_rated, hyperparameters)
        del sums
        runner.wait(fit)
    moments = residuals.by_thread(_user_moments, of_users, fit)
    return runner.submit(_extended, factors, is_rated, fit, moments)


def _taste_axes(factors: Singles) -> Singles:
    """The leading taste axes, one for each latent factor."""
    return factors[:, BIAS_FEATURES : BIAS_FEATURES + CONFIG.rank]


def _has_taste_axes(factors: Singles) -> bool:
    return bool(_taste_axes(factors).any())


def _has_residuals(residuals: Csr) -> bool:
    return bool(residuals.values.any())


def _mean_factors(residuals: Csr, factors: Singles) -> Singles:
    """`f_u` for each user."""
    sums = dense_product(residuals.pattern, factors)
    sums /= (residuals.lengths + CONFIG.mean_damping)[:, None]
    return sums


def _first_fit(factors: Singles, is_rated: Mask, variance: float) -> _Fit:
    """The fit before the first sweep, in which the items are at their taste axes."""
    axes, deviation = _taste_axes(factors), variance**0.5
    rank = axes.shape[1]
    means = axes * np.float32(CONFIG.first_spread * deviation**0.5 / axes[is_rated].std())
    user_prior, item_prior = (
        _Prior(np.zeros((factors.shape[1], rank)), share * deviation * np.eye(rank))
        for share in CONFIG.first_variances
    )
    hyperparameters = _Hyperparameters(item_prior, user_prior, CONFIG.noise * variance)
    return _Fit(Expectations.of_points(means), hyperparameters)


def _sum_users(residuals: list[Csr], features: list[Singles], fit: _Fit) -> _UserSums:
    """Fit the users of some partitions, and sum their posteriors by item."""
    fit = fit._replace(items=fit.items.aligned())
    statistics, moments = fit.items.zeros(), []
    for part, its_features in zip(residuals, features, strict=True):
        users, its_moments = _fit_users(part, its_features, fit)
        add_item_statistics(statistics, part, users)
        moments.append(its_moments)
    return _UserSums(statistics, total_of(moments))


def _user_moments(residuals: list[Csr], features: list[Singles], fit: _Fit) -> _Moments:
    """Fit the users of some partitions, for their prior alone."""
    fit = fit._replace(items=fit.items.aligned())
    parts = zip(residuals, features, strict=True)
    return total_of(_fit_users(*part, fit)[1] for part in parts)


def _fit_users(residuals: Csr, features: Singles, fit: _Fit) -> tuple[Expectations, _Moments]:
    statistics = user_statistics(residuals, fit.items)
    _, prior, noise = fit.hyperparameters
    return _fit_side(statistics, features, residuals.lengths > 0, prior, noise)


def _fit_items(
    sums: list[_UserSums], factors: Singles, is_rated: Mask, before: _Hyperparameters
) -> _Fit:
    statistics = Expectations.sum([one.item_statistics for one in sums])
    items, moments = _fit_side(statistics, factors, is_rated, before.item_prior, before.noise)
    user_prior = _fit_prior(total_of(one.moments for one in sums))
    return _Fit(items, _Hyperparameters(_fit_prior(moments), user_prior, before.noise))


def _fit_side(
    statistics: Expectations, features: Singles, used: Mask, prior: _Prior, noise: float
) -> tuple[Expectations, _Moments]:
    """The posteriors of some users or items, and the moments of the `used` ones.

    The posteriors take the place of the `statistics`.
    """
    precision, rank = np.linalg.inv(prior.covariance).astype(np.float64), len(prior.covariance)
    prior_means = features @ (prior.coefficients @ precision).astype(np.float32)
    found = solve_in_place(statistics, prior_means, precision, noise)
    return found, total_of(
        _moments(features[rows], found.means[rows, :rank], found.squares[rows], used[rows])
        for rows in row_slices(len(used), _ROWS_AT_ONCE)
    )


def _moments(features: Singles, means: Singles, squares: Singles, used: Mask) -> _Moments:
    inputs, outputs = features[used].astype(np.float64), means[used].astype(np.float64)
    return _Moments(len(inputs), inputs.T @ inputs, inputs.T @ outputs, _sum_of_rows(squares, used))


def _fit_prior(moments: _Moments) -> _Prior:
    """Fit one side's prior to its posteriors.

    The prior's mean is a ridge regression of the posterior means on the features, and its
    covariance is that around the regression.
    """
    gram, cross, rank = moments.gram, moments.cross, moments.cross.shape[1]
    penalty = np.diag(CONFIG.ridge * gram.diagonal() / moments.rows + 1e-9)
    coefficients = np.linalg.solve(gram + penalty, cross).astype(np.float64)
    squares = np.zeros((rank, rank))
    squares[np.tril_indices(rank)] = moments.squares[: rank * (rank + 1) // 2]
    squares += np.tril(squares, -1).T
    explained = coefficients.T @ cross
    squares += coefficients.T @ gram @ coefficients - explained - explained.T
    return _Prior(coefficients, squares / moments.rows)


def _extended(factors: Singles, is_rated: Mask, fit: _Fit, of_users: list[_Moments]) -> Factors:
    users = _fit_prior(total_of(of_users))
    rank = len(users.covariance)
    root = np.linalg.cholesky(CONFIG.kept_variance * users.covariance)
    latent = (fit.items.means[:, :rank] @ root) * is_rated[:, None]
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
