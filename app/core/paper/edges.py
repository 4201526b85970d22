"""The paper's graph: items linked by the Pearson correlation of their co-raters' ratings."""

import numpy as np

from app.core.graph.edges import Graph
from app.core.interactions.partitioned import Partitioned, matrix_of
from app.core.interactions.stars import Stars
from app.core.kernels.arrays import Floats
from app.core.kernels.runner import Held
from app.core.kernels.sparse import Csr
from app.core.paper.config import CONFIG


def build_pearson_graph(ratings: Partitioned[Stars], threshold: float) -> Held[Graph]:
    """An undirected graph of all correlations above `threshold`."""
    matrix = matrix_of(ratings.map(_around_the_middle), ratings.nodes)
    blocks = ratings.runner.blocks("graph", ratings.nodes, _pearson_block, *matrix, threshold)
    return ratings.runner.combine(Graph.stack, blocks)


def _around_the_middle(ratings: Stars) -> Csr:
    return ratings.by_user(ratings.values - ratings.scale.middle)


def _pearson_block(block: range, by_user: Csr, by_item: Csr, threshold: float) -> Graph:
    y = by_user.to_scipy(by_item.height).astype(np.float64)
    x = by_item.to_scipy(by_user.height)[block.start : block.stop].astype(np.float64)
    x_rated, y_rated = x.copy(), y.copy()
    x_rated.data[:], y_rated.data[:] = 1, 1

    n = (x_rated @ y_rated).toarray()
    sum_x, sum_y = (x @ y_rated).toarray(), (x_rated @ y).toarray()
    squares_x: Floats = (x.power(2) @ y_rated).toarray()
    squares_y: Floats = (x_rated @ y.power(2)).toarray()
    spread_x, spread_y = n * squares_x - sum_x**2, n * squares_y - sum_y**2
    defined = (spread_x > 1e-12 * n * squares_x) & (spread_y > 1e-12 * n * squares_y)
    defined[np.arange(len(block)), block] = False
    covariation = n * (x @ y).toarray() - sum_x * sum_y
    correlation = covariation / np.sqrt(np.where(defined, spread_x * spread_y, np.inf))
    weights = np.where(correlation > threshold + CONFIG.margin, correlation, 0).astype(np.float32)

    order = np.argsort(-weights, axis=1, kind="stable")
    return Graph.from_padded(
        order.astype(np.uint32),
        np.take_along_axis(weights, order, axis=1),
        np.take_along_axis(n, order, axis=1).astype(np.uint32),
    )
