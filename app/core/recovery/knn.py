"""kNN: the weighted mean of an item's rated neighbors, and so never outside their range."""

import numpy as np
from numpy.typing import ArrayLike

from app.core.kernels.arrays import Indices, Mask
from app.core.kernels.compact import submatrix
from app.core.kernels.sparse import gather
from app.core.recovery.estimate import Estimate, Explanation, Observations


class NeighborMean(Estimate):
    """Item-based kNN: the weighted mean of the user's ratings of an item's neighbors.

    An item with no rated neighbor gets the user's mean.
    """

    def __init__(self, observations: Observations) -> None:
        super().__init__(observations)
        weights, everything = observations.graph.weights, np.arange(observations.oov + 1)
        totals = gather(weights, everything, observations.rated.astype(np.float64))
        self._informed, self._totals = totals > 0, np.where(totals > 0, totals, 1)
        sums = gather(
            weights, everything, observations.on_nodes(observations.ratings - observations.mean)
        )
        self.values = observations.mean + sums / self._totals

    def uses_graph(self, items: ArrayLike) -> Mask:
        return self._informed[self.observations.nodes_of(items)]

    def _terms(self, nodes: Indices) -> Explanation:
        weights = submatrix(self.observations.graph.weights, nodes, self.observations.nodes)
        return self._around_mean(weights / self._totals[nodes, None])
