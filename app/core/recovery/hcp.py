"""HCP on the default graph: `L r = 0` on every unrated item, with the rated ones held."""

import numpy as np

from app.core.graph.green import green_row
from app.core.kernels.arrays import Floats, Indices, Mask, kernel
from app.core.kernels.sparse import Csr
from app.core.recovery.estimate import Estimate, Explanation, Observations

_TOLERANCE = 1e-7
"""Where the sweeps and the walks stop. It is small, so that a value's terms add up to it."""


class HeatConduction(Estimate):
    """The paper's HCP: ratings spread through the graph as heat does.

    The Laplacian's leak goes to the user's mean, so values stay in the user's own range.
    """

    def __init__(self, observations: Observations, transitions: Csr) -> None:
        super().__init__(observations)
        self._transitions = transitions
        offsets = observations.on_nodes(observations.ratings - observations.mean)
        _relax(transitions, observations.rated, offsets, _TOLERANCE * observations.scale.span)
        self.values = observations.mean + offsets

    def _terms(self, nodes: Indices) -> Explanation:
        """Split each prediction into a term for each rating.

        A rating's weight is the chance that a walk from the item meets it before any other.
        """
        observations, moves = self.observations, self._transitions
        absorbing = moves.with_values(moves.values * np.repeat(~observations.rated, moves.lengths))
        arrivals = np.zeros((len(nodes), len(observations.nodes)))
        for position, node in enumerate(nodes.tolist()):
            arrivals[position] = green_row(absorbing, node, _TOLERANCE)[observations.nodes]
        return self._around_mean(arrivals * observations.known)


@kernel
def _relax(transitions: Csr, held: Mask, offsets: Floats, tolerance: float) -> None:
    """Gauss-Seidel sweeps in place; the leak makes each one a contraction."""
    starts, columns, values = transitions
    change = 2 * tolerance
    while change > tolerance:
        change = 0.0
        for node in range(len(offsets)):
            if not held[node]:
                total = 0.0
                for entry in range(starts[node], starts[node + 1]):
                    total += values[entry] * offsets[columns[entry]]
                change = max(change, abs(total - offsets[node]))
                offsets[node] = total
