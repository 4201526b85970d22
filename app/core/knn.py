"""kNN: the weighted mean of an item's rated neighbors, and so never outside their range."""

import numpy as np
from numpy.typing import ArrayLike

from app.core.arrays import Floats, Indices, Mask, gather, scatter
from app.core.estimate import Estimate, Explanation, Observations


class NeighborMean(Estimate):
    """An item with no rated neighbor gets the user's mean."""

    def __init__(self, seen: Observations) -> None:
        super().__init__(seen)
        self._weights = seen.graph.weights
        self._is_rated = seen.rated.astype(np.float64)
        self._offsets = seen.on_nodes(seen.ratings - seen.mean)

    def uses_graph(self, items: ArrayLike) -> Mask:
        return gather(self._weights, self.seen.nodes_of(items), self._is_rated) > 0

    def _evaluate(self, nodes: Indices) -> Floats:
        totals = gather(self._weights, nodes, self._is_rated)
        sums = gather(self._weights, nodes, self._offsets)
        return np.asarray(self.seen.mean + sums / np.where(totals > 0, totals, 1))

    def _terms(self, node: int) -> Explanation:
        seen = self.seen
        weights = scatter(self._weights, np.array([node]), np.ones(1), seen.blank + 1)[seen.nodes]
        return Explanation(
            seen.mean, weights / (weights.sum() or 1) * (seen.ratings - seen.mean), 0
        )
