"""Small dense matrices inside kernels, where a call to LAPACK would cost more than the work."""

from app.core.kernels.arrays import Floats, kernel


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
