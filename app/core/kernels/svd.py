"""Truncated SVD of a sparse matrix by randomised subspace iteration (Halko et al., 2011).

The matrix has a row for each user, and is used only through sums over its partitions.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.kernels.arrays import Floats, Mask, Singles
from app.core.kernels.partitions import Partitions, total_of
from app.core.kernels.runner import Held
from app.core.kernels.sparse import Csr
from app.core.kernels.tall import (
    add_transposed_product,
    aligned,
    aligned_sum,
    aligned_zeros,
    tall_product,
)

_POWER_STEPS = 4
# Up to this condition number, single precision keeps the weakest direction through another step.
_MAX_CONDITION = 100
# Products of tall matrices go by so many rows, so that no whole copy in double precision is made.
_ROWS_AT_ONCE = 2**14


class Singular(NamedTuple):
    vectors: Singles
    """The leading right singular vectors, as columns."""
    squares: Floats
    """Their squared singular values."""


def truncated_svd(
    matrix: Partitions[Csr], used: Mask, count: int, oversampling: int, skip: Singles | None = None
) -> Held[Singular]:
    """The `count` leading singular vectors.

    Only the `used` columns of the matrix get a random start, so empty ones change no result.
    `skip` is a unit vector that is projected out at every step.
    """
    runner, width = matrix.runner, count + oversampling
    basis = runner.submit(_random_start, used, width)
    for step in range(1, _POWER_STEPS + 1):
        products = matrix.by_thread(_gram_product, basis)
        basis = runner.submit(_next_basis, products, width, skip, step == _POWER_STEPS)
        del products
    return runner.submit(_rotated, basis, matrix.by_thread(_projected_gram, basis), count)


def _random_start(used: Mask, width: int) -> Singles:
    basis = np.zeros((len(used), width), dtype=np.float32)
    shape = int(np.count_nonzero(used)), width
    basis[used] = np.random.default_rng(0).standard_normal(shape, dtype=np.float32)
    return basis


def _gram_product(parts: list[Csr], basis: Singles) -> Singles:
    """`XᵀX basis` with `tall.py`'s padding, where `X` has the rows of these parts."""
    padded, total = aligned(basis), aligned_zeros(*basis.shape)
    for part in parts:
        add_transposed_product(total, part, tall_product(part, padded))
    return total


def _next_basis(
    products: list[Singles], width: int, skip: Singles | None, is_last: bool
) -> Singles:
    """The next step's basis. Before the last step, it need only be well conditioned."""

    def deflated(vectors: Singles) -> Singles:
        return vectors if skip is None else vectors - np.outer(skip, skip @ vectors)

    product = products[0] if len(products) == 1 else aligned_sum(products)
    basis = deflated(product[:, :width])
    if not is_last:
        squares = np.linalg.eigvalsh(basis.T @ basis)
        if squares[-1] < _MAX_CONDITION**2 * squares[0]:
            return basis
    return deflated(_orthonormal(basis))


def _projected_gram(parts: list[Csr], basis: Singles) -> Singles:
    """`basisᵀ XᵀX basis`, where `X` has the rows of these parts."""
    padded, width = aligned(basis), basis.shape[1]
    projections = (tall_product(part, padded)[:, :width] for part in parts)
    return total_of(one.T @ one for one in projections)


def _rotated(basis: Singles, grams: list[Singles], count: int) -> Singular:
    squares, rotation = np.linalg.eigh(total_of(grams))
    vectors = basis @ rotation[:, ::-1][:, :count].copy()
    return Singular(vectors, squares[::-1][:count].astype(np.float64))


def _orthonormal(tall: NDArray[np.floating]) -> Singles:
    """An orthonormal basis of a tall matrix's columns, several times faster than by QR.

    Directions that are lost in rounding become columns of zeros.
    """
    gram = np.zeros((tall.shape[1],) * 2)
    for start in range(0, len(tall), _ROWS_AT_ONCE):
        precise = tall[start : start + _ROWS_AT_ONCE].astype(np.float64)
        gram += precise.T @ precise
    squares, rotation = np.linalg.eigh(gram)
    scales = np.where(squares > 1e-11 * squares[-1], squares, np.inf) ** -0.5
    return np.asarray(np.matmul(tall, rotation * scales, dtype=np.float32))
