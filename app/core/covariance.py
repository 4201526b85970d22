"""Compiled products and solves with the covariance of one user's ratings.

    K = A diag(w) Aᵀ + F Fᵀ + σ² I        A = G[rated], F = background[rated]

`K` is never formed: a product with it costs the entries of `A` and `F`, so a solve by conjugate
gradients grows linearly with the number of ratings.
"""

import numpy as np
from numpy.typing import NDArray

from app.core.arrays import Floats, Indices, Rows, Singles, gather, kernel, scatter

_MAX_STEPS = 500
_HEAVY_RATINGS = 200

Places = NDArray[np.uint32]
Approximation = tuple[Floats, Singles]
"""`d` and `V` of an approximate inverse `diag(d) − V Vᵀ`."""


@kernel
def restrict(green: Rows, rows: Indices) -> tuple[Rows, Indices, Places]:
    """`A` as one compact block, over just the sources that reach a rated item.

    That keeps a solve in the processor's cache, and its cost free of the catalog's size. Also
    returns those sources' nodes, and for each node its place among them plus one, or else 0.
    """
    starts, columns, values = green
    new_starts = np.zeros(len(rows) + 1, dtype=np.uint64)
    for position, row in enumerate(rows):
        new_starts[position + 1] = new_starts[position] + starts[row + 1] - starts[row]
    size = int(new_starts[-1])
    new_columns, new_values = np.empty(size, dtype=np.uint32), np.empty(size, dtype=np.float32)
    places, nodes = np.zeros(len(starts) - 1, dtype=np.uint32), np.empty(size, dtype=np.int64)
    filled = found = 0
    for row in rows:
        for entry in range(starts[row], starts[row + 1]):
            column = columns[entry]
            if not places[column]:
                nodes[found] = column
                found += 1
                places[column] = found
            new_columns[filled], new_values[filled] = places[column] - 1, values[entry]
            filled += 1
    return Rows(new_starts, new_columns, new_values), nodes[:found], places


@kernel
def combine(background: Singles, rows: Indices, amounts: Floats) -> Floats:
    """`amounts @ background[rows]`."""
    result = np.zeros(background.shape[1])
    for position, row in enumerate(rows):
        amount = amounts[position]
        for axis in range(len(result)):
            result[axis] += amount * background[row, axis]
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
    green: Rows,
    background: Singles,
    variances: Floats,
    places: Places,
    whole_green: Rows,
    nodes: Indices,
    loadings: Floats,
) -> Floats:
    """The noise-free covariance of each of `nodes` with each row of the restricted `green`.

    `loadings` are those nodes' rows of the background.
    """
    starts, columns, values = whole_green
    rows = np.arange(len(background))
    result = np.empty((len(nodes), len(rows)))
    for position, node in enumerate(nodes):
        sources = np.zeros(len(variances))
        for entry in range(starts[node], starts[node + 1]):
            place = np.int64(places[columns[entry]]) - 1
            if place >= 0:
                sources[place] = values[entry] * variances[place]
        for row, value in enumerate(evaluate(green, background, rows, sources, loadings[position])):
            result[position, row] = value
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


def preconditioner(
    green: Rows, background: Singles, variances: Floats, noise: float
) -> Approximation:
    """The inverse of `K` with only the diagonal of its graph part, by Woodbury's identity.

    The background's few large eigenvalues would otherwise cost a heavy user a step each.
    """
    rows, nothing = np.arange(len(background)), np.empty((len(background), 0), dtype=np.float32)
    scales = 1 / (diagonal(green, nothing, variances, rows) + noise)
    if len(rows) < _HEAVY_RATINGS:
        return 1 / (1 / scales + np.square(background).sum(axis=1)), nothing
    scaled = background * scales[:, None]
    factor = np.linalg.cholesky(np.eye(background.shape[1]) + background.T @ scaled)
    return scales, (scaled @ np.linalg.inv(factor).T).astype(np.float32)


@kernel
def _precondition(approximation: Approximation, rows: Indices, vector: Floats) -> Floats:
    scales, correction = approximation
    loadings, result = combine(correction, rows, vector), np.empty(len(rows))
    for k, row in enumerate(rows):
        total = scales[row] * vector[k]
        for axis in range(len(loadings)):
            total -= correction[row, axis] * loadings[axis]
        result[k] = total
    return result


@kernel
def solve(
    green: Rows,
    background: Singles,
    variances: Floats,
    noise: float,
    approximation: Approximation,
    rows: Indices,
    target: Floats,
    start: Floats,
    tolerance: float,
) -> Floats:
    """`K⁻¹ target` on some `rows`, from a guess, by preconditioned conjugate gradients."""
    size, solution = len(rows), start.copy()
    residual = product(green, background, variances, rows, start)
    for k in range(size):
        residual[k] = target[k] - residual[k] - noise * start[k]
    goal = tolerance**2 * _dot(target, _precondition(approximation, rows, target))
    direction = _precondition(approximation, rows, residual)
    error = _dot(residual, direction)
    for _ in range(_MAX_STEPS):
        if error <= goal:
            break
        image = product(green, background, variances, rows, direction)
        step = error / (_dot(direction, image) + noise * _dot(direction, direction))
        for k in range(size):
            solution[k] += step * direction[k]
            residual[k] -= step * (image[k] + noise * direction[k])
        steepest = _precondition(approximation, rows, residual)
        previous, error = error, _dot(residual, steepest)
        for k in range(size):
            direction[k] = steepest[k] + error / previous * direction[k]
    return solution


@kernel
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@kernel
def explained(
    green: Rows,
    background: Singles,
    variances: Floats,
    noise: float,
    approximation: Approximation,
    related: Floats,
    chosen: Indices,
    tolerance: float,
) -> Floats:
    """`kᵀ K⁻¹ k` for each row `k` of `related`, with both cut to that row's `chosen` columns."""
    result, size = np.zeros(len(related)), chosen.shape[1]
    target, start = np.empty(size), np.zeros(size)
    for position, some in enumerate(chosen):
        for k in range(size):
            target[k] = related[position, some[k]]
        solution = solve(
            green, background, variances, noise, approximation, some, target, start, tolerance
        )
        result[position] = _dot(target, solution)
    return result
