"""Evaluating a recovered function on some nodes, at the cost of those alone."""

from typing import NamedTuple

import numpy as np

from app.core.graph.factors import BIAS_FEATURES
from app.core.graph.prior import Prior
from app.core.kernels.arrays import Floats, Indices, Singles, kernel
from app.core.kernels.compact import SparseVector, Workspace, clear, workspace
from app.core.kernels.instructions import prefetch
from app.core.kernels.sparse import Csr, prefetch_row, row_times


class Layers(NamedTuple):
    """The three parts that add up to a user's function on some nodes."""

    usual: Floats
    """The user's baseline, with the bias features."""
    broad: Floats
    """`T β`, of the taste axes."""
    near: Floats
    """`G s`."""

    @property
    def taste(self) -> Floats:
        return self.broad + self.near

    @property
    def total(self) -> Floats:
        return self.usual + self.taste


def evaluate(
    prior: Prior, sources: SparseVector, loadings: Floats, nodes: Indices, expected: Floats
) -> Layers:
    """The function on `nodes`, whose `μ + b_item` is `expected`. Single precision spares cache."""
    on, strengths, width = sources
    biases, broad = _factor_parts(prior.factors, loadings.astype(np.float32), nodes)
    return Layers(
        expected + biases, broad, _moved(prior.green, on, strengths, nodes, workspace(width))
    )


@kernel
def _moved(matrix: Csr, on: Indices, amounts: Floats, rows: Indices, scratch: Workspace) -> Floats:
    """`matrix[rows] @ x`, where `x` is `amounts` on some nodes and 0 elsewhere."""
    result, vector = np.empty(len(rows)), scratch.view(np.float32)
    for k, node in enumerate(on):
        vector[node] = amounts[k]
    for position, row in enumerate(rows):
        prefetch_row(matrix, rows, position)
        result[position] = row_times(matrix, row, vector)
    clear(scratch, on)
    return result


@kernel
def _factor_parts(factors: Singles, loadings: Singles, nodes: Indices) -> tuple[Floats, Floats]:
    biases, broad, width = np.empty(len(nodes)), np.empty(len(nodes)), len(loadings)
    for position, node in enumerate(nodes):
        coming = nodes[min(position + 8, len(nodes) - 1)] * width
        prefetch(factors, coming)
        prefetch(factors, coming + width - 1)
        first = whole = np.float32(0)
        for axis in range(BIAS_FEATURES):
            first += factors[node, axis] * loadings[axis]
        for axis in range(width):
            whole += factors[node, axis] * loadings[axis]
        biases[position], broad[position] = first, whole - first
    return biases, broad
