"""Truncated SVD of a sparse matrix by randomised subspace iteration (Halko et al., 2011).

The matrix has a row for each user, and is used only through sums over its partitions. The basis
has a row for each item, and is large. So it is kept in the padded layout that `tall.py` needs, and
is normalised in place.
"""

from typing import NamedTuple

import numpy as np

from app.core.kernels.arrays import Floats, Mask, Singles
from app.core.kernels.partitions import Partitions, total_of
from app.core.kernels.runner import Held
from app.core.kernels.sparse import Csr
from app.core.kernels.tall import (
    add_transposed_product,
    aligned,
    aligned_sum,
    aligned_zeros,
    row_slices,
    tall_product,
)

_POWER_STEPS = 4
# Up to this condition number, single precision keeps the weakest direction through another step.
_MAX_CONDITION = 100
# The basis is worked on by so many rows, so that the temporary arrays stay in the cache.
_ROWS_AT_ONCE = 2**11


class Singular(NamedTuple):
    vectors: Singles
    """The leading right singular vectors, as columns."""
    squares: Floats
    """Their squared singular values."""


def truncated_svd(
    matrix: Partitions[Csr], used: Mask, count: int, oversampling: int, skip: Singles | None = None
) -> Held[Singular]:
    """The `count` leading right singular vectors, which have an entry for each item.

    Only the `used` columns of the matrix get a random start, so empty ones change no result.
    `skip` is a unit vector that is projected out at every step.
    """
    runner, width = matrix.runner, count + oversampling
    basis = runner.submit(_random_start, used, width)
    for step in range(1, _POWER_STEPS + 1):
        products = matrix.by_thread(_gram_product, basis)
        basis = runner.submit(_next_basis, products, width, skip, step == _POWER_STEPS)
        del products
    return runner.submit(_rotated, basis, matrix.by_thread(_projected_gram, basis, width), count)


def _random_start(used: Mask, width: int) -> Singles:
    basis = aligned_zeros(len(used), width)
    shape = int(np.count_nonzero(used)), width
    basis[used, :width] = np.random.default_rng(0).standard_normal(shape, dtype=np.float32)
    return basis


def _gram_product(parts: list[Csr], basis: Singles) -> Singles:
    """`XᵀX basis`, where `X` has the rows of these parts."""
    # A basis that came from another worker is padded, but may have lost its alignment.
    padded, total = aligned(basis), aligned_zeros(*basis.shape)
    for part in parts:
        add_transposed_product(total, part, tall_product(part, padded))
    return total


def _next_basis(
    products: list[Singles], width: int, skip: Singles | None, is_last: bool
) -> Singles:
    """The next step's basis. On all steps but the last, it need only be well conditioned."""
    padded = aligned_sum(products)
    basis = padded[:, :width]
    _deflate(basis, skip)
    if is_last or not _is_well_conditioned(basis):
        _orthonormalise(basis)
        _deflate(basis, skip)
    return padded


def _is_well_conditioned(basis: Singles) -> bool:
    squares = np.linalg.eigvalsh(basis.T @ basis)
    return bool(squares[-1] < _MAX_CONDITION**2 * squares[0])


def _deflate(basis: Singles, skip: Singles | None) -> None:
    """Project the unit vector `skip` out of each column, in place."""
    if skip is not None:
        along = skip @ basis
        for rows in row_slices(len(basis), _ROWS_AT_ONCE):
            basis[rows] -= np.outer(skip[rows], along)


def _projected_gram(parts: list[Csr], basis: Singles, width: int) -> Singles:
    """`basisᵀ XᵀX basis`, where `X` has the rows of these parts."""
    padded = aligned(basis)
    projections = (tall_product(part, padded)[:, :width] for part in parts)
    return total_of(one.T @ one for one in projections)


def _rotated(basis: Singles, grams: list[Singles], count: int) -> Singular:
    squares, rotation = np.linalg.eigh(total_of(grams))
    vectors = basis[:, : len(squares)] @ rotation[:, ::-1][:, :count].copy()
    return Singular(vectors, squares[::-1][:count].astype(np.float64))


def _orthonormalise(basis: Singles) -> None:
    """Make a tall matrix's columns orthonormal, in place and several times faster than by QR.

    Directions that are lost in rounding become columns of zeros.
    """
    gram = np.zeros((basis.shape[1],) * 2)
    for rows in row_slices(len(basis), _ROWS_AT_ONCE):
        precise = basis[rows].astype(np.float64)
        gram += precise.T @ precise
    squares, rotation = np.linalg.eigh(gram)
    scales = np.where(squares > 1e-11 * squares[-1], squares, np.inf) ** -0.5
    transform = (rotation * scales).astype(np.float32)
    for rows in row_slices(len(basis), _ROWS_AT_ONCE):
        basis[rows] = basis[rows] @ transform
