"""Compiled products and solves with the covariance of one user's ratings.

    K = A diag(w) Aᵀ + F Fᵀ + σ² I        A = G[rated], F = background[rated]

`K` is never formed: a product with it costs the entries of `A` and `F`, so a solve by conjugate
gradients grows linearly with the number of ratings.
"""

import numpy as np

from app.core.arrays import Floats, Indices, Rows, Singles, gather, kernel, scatter

_MAX_STEPS = 500


@kernel
def combine(background: Singles, rows: Indices, amounts: Floats) -> Floats:
    """`amounts @ background[rows]`."""
    result = np.zeros(background.shape[1])
    for position, row in enumerate(rows):
        for axis in range(len(result)):
            result[axis] += amounts[position] * background[row, axis]
    return result


@kernel
def evaluate(
    green: Rows, background: Singles, rows: Indices, sources: Floats, loadings: Floats
) -> Floats:
    """`G[rows] @ sources + background[rows] @ loadings`."""
    result = gather(green, rows, sources)
    for position, row in enumerate(rows):
        total = 0.0
        for axis in range(len(loadings)):
            total += background[row, axis] * loadings[axis]
        result[position] += total
    return result


@kernel
def product(
    green: Rows, background: Singles, variances: Floats, rows: Indices, amounts: Floats
) -> Floats:
    """The noise-free covariance among `rows`, times `amounts`."""
    sources = scatter(green, rows, amounts, len(variances))
    for node in range(len(sources)):
        sources[node] *= variances[node]
    return evaluate(green, background, rows, sources, combine(background, rows, amounts))


@kernel
def between(
    green: Rows, background: Singles, variances: Floats, nodes: Indices, rows: Indices
) -> Floats:
    """The noise-free covariance of each of `nodes` with each of `rows`."""
    starts, columns, values = green
    result = np.empty((len(nodes), len(rows)))
    sources, loadings = np.zeros(len(variances)), np.empty(background.shape[1])
    for position, node in enumerate(nodes):
        for entry in range(starts[node], starts[node + 1]):
            sources[columns[entry]] = values[entry] * variances[columns[entry]]
        for axis in range(len(loadings)):
            loadings[axis] = background[node, axis]
        for k, value in enumerate(evaluate(green, background, rows, sources, loadings)):
            result[position, k] = value
        for entry in range(starts[node], starts[node + 1]):
            sources[columns[entry]] = 0
    return result


@kernel
def diagonal(green: Rows, background: Singles, variances: Floats, rows: Indices) -> Floats:
    """The noise-free variance of each of `rows`."""
    starts, columns, values = green
    result = np.empty(len(rows))
    for position, row in enumerate(rows):
        total = 0.0
        for entry in range(starts[row], starts[row + 1]):
            total += values[entry] ** 2 * variances[columns[entry]]
        for axis in range(background.shape[1]):
            total += background[row, axis] ** 2
        result[position] = total
    return result


@kernel
def solve(
    green: Rows,
    background: Singles,
    variances: Floats,
    noise: float,
    rows: Indices,
    target: Floats,
    start: Floats,
    tolerance: float,
) -> Floats:
    """`K⁻¹ target` from the guess `start`, by conjugate gradients with a Jacobi preconditioner."""
    size = len(rows)
    scales = diagonal(green, background, variances, rows)
    solution, direction = start.copy(), np.empty(size)
    residual = product(green, background, variances, rows, start)
    error = goal = 0.0
    for k in range(size):
        scales[k] = 1 / (scales[k] + noise)
        residual[k] = target[k] - residual[k] - noise * start[k]
        direction[k] = residual[k] * scales[k]
        error += residual[k] * direction[k]
        goal += (tolerance * target[k]) ** 2 * scales[k]

    for _ in range(_MAX_STEPS):
        if error <= goal:
            break
        image = product(green, background, variances, rows, direction)
        curvature = 0.0
        for k in range(size):
            image[k] += noise * direction[k]
            curvature += direction[k] * image[k]
        step, previous, error = error / curvature, error, 0.0
        for k in range(size):
            solution[k] += step * direction[k]
            residual[k] -= step * image[k]
            error += residual[k] ** 2 * scales[k]
        for k in range(size):
            direction[k] = residual[k] * scales[k] + error / previous * direction[k]
    return solution


@kernel
def explained(
    green: Rows,
    background: Singles,
    variances: Floats,
    noise: float,
    rows: Indices,
    related: Floats,
    chosen: Indices,
    tolerance: float,
) -> Floats:
    """`kᵀ K⁻¹ k` for each row `k` of `related`, with both cut to that row's `chosen` columns."""
    result, size = np.zeros(len(related)), chosen.shape[1]
    some, target, start = np.empty(size, dtype=np.int64), np.empty(size), np.zeros(size)
    for position in range(len(related)):
        for k, column in enumerate(chosen[position]):
            some[k], target[k] = rows[column], related[position, column]
        solution = solve(green, background, variances, noise, some, target, start, tolerance)
        for k in range(size):
            result[position] += target[k] * solution[k]
    return result
