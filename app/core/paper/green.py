"""The dense Green's function of the paper's Laplacian `L = I − D⁻¹W`."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from app.core.graph.edges import Graph
from app.core.kernels.arrays import Floats, Indices, Singles
from app.core.kernels.runner import BLOCK_SIZE

MAX_DENSE_ITEMS = 16_000
"""The largest catalog of the paper's profile. One dense matrix of it takes 2 GB."""


@dataclass(frozen=True)
class DenseGreen:
    """The dense inverse of the Laplacian `L`, which is singular once for each connected component.

    Every function on the graph is `matrix @ s` plus a constant per component, for sources
    `s = L r`, which obey `shares @ s = 0` within each component.
    """

    matrix: Singles
    components: Indices
    shares: Floats


def invert_laplacian(graph: Graph) -> DenseGreen:
    """`(L + 1 sharesᵀ)⁻¹` on each component. An isolated item's row of `L` is zero."""
    weights, linked = graph.weights.to_scipy(), graph.degrees
    components = connected_components(weights, directed=False)[1].astype(np.int64)
    degrees = np.where(linked > 0, linked, 1.0)
    shares = degrees / np.bincount(components, degrees)[components]

    # Filled block by block: at the size limit, each full temporary would be 2 GB.
    system = np.diag((linked > 0).astype(np.float64))
    for start in range(0, len(system), BLOCK_SIZE):
        rows = slice(start, start + BLOCK_SIZE)
        system[rows] += (components[rows, None] == components) * shares
        system[rows] -= weights[rows].toarray() / degrees[rows, None]
    return DenseGreen(np.linalg.inv(system).astype(np.float32), components, shares)
