"""Truncated SVD of a sparse matrix by randomised subspace iteration (Halko et al., 2011)."""

import numpy as np
from numpy.typing import NDArray

from app.core.kernels.arrays import Floats, Mask, Singles
from app.core.kernels.sparse import Csr, dense_product, gram_product

_POWER_STEPS = 4


def truncated_svd(
    matrix: Csr, used: Mask, count: int, oversampling: int, skip: Singles | None = None
) -> tuple[Singles, Floats]:
    """The `count` leading right singular vectors, as columns, and their squared singular values.

    Only the `used` columns of the matrix get a random start, so empty ones change no result.
    `skip` is a unit vector that is projected out at every step.
    """
    shape = int(np.count_nonzero(used)), count + oversampling
    basis = np.zeros((len(used), shape[1]), dtype=np.float32)
    basis[used] = np.random.default_rng(0).standard_normal(shape, dtype=np.float32)

    def deflated(vectors: Singles) -> Singles:
        return vectors if skip is None else vectors - np.outer(skip, skip @ vectors)

    for _ in range(_POWER_STEPS):
        basis = deflated(_orthonormal(deflated(gram_product(matrix, basis))))
    projected = dense_product(matrix, basis)
    squares, rotation = np.linalg.eigh(projected.T @ projected)
    return basis @ rotation[:, ::-1][:, :count].copy(), squares[::-1][:count].astype(np.float64)


def _orthonormal(tall: NDArray[np.floating]) -> Singles:
    """An orthonormal basis of a tall matrix's columns, several times faster than by QR.

    Directions that are lost in rounding become columns of zeros.
    """
    precise = tall.astype(np.float64)
    squares, rotation = np.linalg.eigh(precise.T @ precise)
    scales = np.where(squares > 1e-11 * squares[-1], squares, np.inf) ** -0.5
    return np.asarray(np.matmul(tall, rotation * scales, dtype=np.float32))
