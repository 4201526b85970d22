"""The Laplacian `L = I − P` of the default profile's graph."""

import numpy as np

from app.core.graph.edges import Graph
from app.core.graph.prior_config import CONFIG
from app.core.kernels.sparse import Csr


def transitions(graph: Graph, spread: float) -> Csr:
    """`P` in the Laplacian `L = I − P`: row-normalised weights that sum to less than `spread`.

    What is missing from 1 leaks to the baseline. It makes `L` invertible, and the floor under
    the degree keeps an item with only weak edges near the baseline.
    """
    degrees = graph.degrees
    if not degrees.any():
        return graph.weights
    divisors = degrees / spread + CONFIG.degree_floor * np.median(degrees[degrees > 0])
    weights = graph.weights
    return weights.with_values(weights.values / np.repeat(divisors, weights.lengths))
