"""Small dense matrices inside kernels, where a call to LAPACK would cost more than the work."""

import numpy as np

from app.core.kernels.arrays import Floats, Singles, kernel


@kernel
def invert(matrix: Floats) -> None:
    """Invert a small positive definite matrix in place, by Gauss-Jordan elimination."""
    size = len(matrix)
    for k in range(size):
        scale, matrix[k, k] = 1 / matrix[k, k], 1.0
        for b in range(size):
            matrix[k, b] *= scale
        for a in range(size):
            if a != k:
                factor, matrix[a, k] = matrix[a, k], 0.0
                for b in range(size):
                    matrix[a, b] -= factor * matrix[k, b]


LANES = 64


@kernel
def invert_lanes(matrices: Singles) -> None:
    """`invert` for `(size, size, lanes)`: each step is one vector operation on all the matrices.

    The number of lanes must not be a constant here, or numba unrolls their loops into scalar code.
    """
    size, _, lanes = matrices.shape
    factors, own = np.empty(lanes, np.float32), np.empty((size, lanes), np.float32)
    for pivot in range(size):
        for lane in range(lanes):
            factors[lane] = np.float32(1) / matrices[pivot, pivot, lane]
            matrices[pivot, pivot, lane] = 1
        for column in range(size):
            for lane in range(lanes):
                own[column, lane] = matrices[pivot, column, lane] * factors[lane]
        for row in range(size):
            for lane in range(lanes):
                factors[lane], matrices[row, pivot, lane] = matrices[row, pivot, lane], 0
            for column in range(size):
                for lane in range(lanes):
                    matrices[row, column, lane] -= factors[lane] * own[column, lane]
        for column in range(size):
            for lane in range(lanes):
                matrices[pivot, column, lane] = own[column, lane]
