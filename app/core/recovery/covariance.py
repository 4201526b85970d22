"""Compiled products and solves with the covariance of one user's ratings.

    K = A diag(w) Aᵀ + F Fᵀ + σ² I        A = G[rated], F = factors[rated]

`K` is never formed: a product with it costs the entries of `A` and `F`, so a solve by conjugate
gradients grows linearly with the number of ratings.
"""

from typing import NamedTuple

import numpy as np

from app.core.kernels.arrays import Floats, Indices, Singles, dot, kernel
from app.core.kernels.compact import CompactRows, Workspace, clear, mark
from app.core.kernels.sparse import Csr, gather, scatter


class SolverConfig(NamedTuple):
    max_steps: int = 500
    """Conjugate gradients stop after this many steps, even if rounding keeps them from
    converging."""
    heavy_ratings: int = 200
    """From this many ratings on, the preconditioner inverts the factors' part of `K` exactly. With
    fewer it uses only the diagonal, which is cheaper to build."""


CONFIG = SolverConfig()


class Covariance(NamedTuple):
    """`K` in its parts, and an approximate inverse `diag(scales) − correction correctionᵀ`."""

    green: Csr
    factors: Singles
    variances: Floats
    noise: float
    scales: Floats
    correction: Singles

    @classmethod
    def of(cls, green: Csr, factors: Singles, variances: Floats, noise: float) -> "Covariance":
        """Build with a preconditioner: the inverse of `K` with a diagonal graph part (Woodbury).

        The factors' few large eigenvalues would otherwise cost a heavy user a step each.
        """
        correction = np.empty((len(factors), 0), np.float32)
        scales = 1 / (diagonal(green, correction, variances) + noise)
        if len(factors) < CONFIG.heavy_ratings:
            scales = 1 / (1 / scales + np.square(factors).sum(axis=1))
        else:
            scaled = factors * scales[:, None]
            factor = np.linalg.cholesky(np.eye(factors.shape[1]) + factors.T @ scaled)
            correction = (scaled @ np.linalg.inv(factor).T).astype(np.float32)
        return cls(green, factors, variances, noise, scales, correction)


@kernel
def between(
    covariance: Covariance,
    sources: Indices,
    block: CompactRows,
    factors: Singles,
    scratch: Workspace,
) -> Floats:
    """For each rated item, its noise-free covariance with items of these rows of `G` and `F`.

    `sources` are the nodes of the columns of `A`. One pass over `A` serves all the items.
    """
    (starts, columns, values), count = covariance.green, len(factors)
    shared = np.zeros((len(block.nodes) + 1, count), dtype=np.float32)
    slots, result = np.empty(len(sources), np.uint32), np.zeros((len(starts) - 1, count))
    mark(scratch, block.nodes)
    for column, node in enumerate(sources):
        slots[column] = scratch[node]
    clear(scratch, block.nodes)
    for item in range(count):
        for entry in range(block.rows.starts[item], block.rows.starts[item + 1]):
            shared[block.rows.columns[entry] + 1, item] = block.rows.values[entry]
    for row in range(len(result)):
        for entry in range(starts[row], starts[row + 1]):
            slot = slots[columns[entry]]
            if slot:
                weight = values[entry] * covariance.variances[columns[entry]]
                for item in range(count):
                    result[row, item] += weight * shared[slot, item]
        for item in range(count):
            total = np.float32(0)
            for axis in range(factors.shape[1]):
                total += covariance.factors[row, axis] * factors[item, axis]
            result[row, item] += total
    return result


@kernel
def diagonal(green: Csr, factors: Singles, variances: Floats) -> Floats:
    """The noise-free variance of items with these rows of `G` and `F`."""
    starts, columns, values = green
    result = np.empty(len(factors))
    for row in range(len(result)):
        total = 0.0
        for entry in range(starts[row], starts[row + 1]):
            total += values[entry] ** 2 * variances[columns[entry]]
        for axis in range(factors.shape[1]):
            total += factors[row, axis] ** 2
        result[row] = total
    return result


@kernel
def solve(
    covariance: Covariance, rows: Indices, target: Floats, start: Floats, tolerance: float
) -> Floats:
    """`K⁻¹ target` on some `rows`, from a guess, by preconditioned conjugate gradients."""
    size, solution, noise = len(rows), start.copy(), covariance.noise
    residual = _product(covariance, rows, start)
    for k in range(size):
        residual[k] = target[k] - residual[k] - noise * start[k]
    goal = tolerance**2 * dot(target, _precondition(covariance, rows, target))
    direction = _precondition(covariance, rows, residual)
    error = dot(residual, direction)
    for _ in range(CONFIG.max_steps):
        if error <= goal:
            break
        image = _product(covariance, rows, direction)
        step = error / (dot(direction, image) + noise * dot(direction, direction))
        for k in range(size):
            solution[k] += step * direction[k]
            residual[k] -= step * (image[k] + noise * direction[k])
        steepest = _precondition(covariance, rows, residual)
        previous, error = error, dot(residual, steepest)
        for k in range(size):
            direction[k] = steepest[k] + error / previous * direction[k]
    return solution


@kernel
def explained(covariance: Covariance, related: Floats, chosen: Indices, tolerance: float) -> Floats:
    """`kᵀ K⁻¹ k` for each row `k` of `related`, with both cut to that row's `chosen` columns."""
    result, size = np.zeros(len(related)), chosen.shape[1]
    target, start = np.empty(size), np.zeros(size)
    for position, some in enumerate(chosen):
        for k in range(size):
            target[k] = related[position, some[k]]
        result[position] = dot(target, solve(covariance, some, target, start, tolerance))
    return result


@kernel
def _product(covariance: Covariance, rows: Indices, duals: Floats) -> Floats:
    """The noise-free covariance among `rows`, times `duals`."""
    variances = covariance.variances
    sources = scatter(covariance.green, rows, duals, len(variances))
    for node in range(len(sources)):
        sources[node] *= variances[node]
    return _evaluate(covariance, rows, sources, _combine(covariance.factors, rows, duals))


@kernel
def _evaluate(covariance: Covariance, rows: Indices, sources: Floats, loadings: Floats) -> Floats:
    """`A[rows] @ sources + F[rows] @ loadings`."""
    result, factors = gather(covariance.green, rows, sources), covariance.factors
    for position, row in enumerate(rows):
        total = 0.0
        for axis in range(len(loadings)):
            total += factors[row, axis] * loadings[axis]
        result[position] += total
    return result


@kernel
def _precondition(covariance: Covariance, rows: Indices, vector: Floats) -> Floats:
    scales, correction = covariance.scales, covariance.correction
    loadings, result = _combine(correction, rows, vector), np.empty(len(rows))
    for k, row in enumerate(rows):
        total = scales[row] * vector[k]
        for axis in range(len(loadings)):
            total -= correction[row, axis] * loadings[axis]
        result[k] = total
    return result


@kernel
def _combine(matrix: Singles, rows: Indices, duals: Floats) -> Floats:
    """`duals @ matrix[rows]`."""
    result = np.zeros(matrix.shape[1])
    for position, row in enumerate(rows):
        amount = duals[position]
        for axis in range(len(result)):
            result[axis] += amount * matrix[row, axis]
    return result
