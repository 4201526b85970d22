"""HCP on the default graph: `L r = 0` on every unrated item, with the rated ones held."""

from functools import cached_property

import numpy as np

from app.core.arrays import Floats, Indices, Mask, Rows, kernel
from app.core.estimate import Estimate, Explanation, Observations
from app.core.green import green_row

_TOLERANCE = 1e-7


class HeatConduction(Estimate):
    """The Laplacian's leak goes to the user's mean, so values stay in the user's own range."""

    def __init__(self, seen: Observations, transitions: Rows) -> None:
        super().__init__(seen)
        self._transitions = transitions
        offsets = seen.on_nodes(seen.ratings - seen.mean)
        _relax(transitions, seen.rated, offsets, _TOLERANCE * seen.scale.span)
        self._values = seen.mean + offsets

    @cached_property
    def _absorbing(self) -> Rows:
        """The walk that stops at the first rated item."""
        moves = self._transitions
        return moves.with_values(moves.values * np.repeat(~self.seen.rated, moves.lengths))

    def _evaluate(self, nodes: Indices) -> Floats:
        return self._values[nodes]

    def _terms(self, node: int) -> Explanation:
        seen = self.seen
        arrivals = green_row(self._absorbing, node, _TOLERANCE)[seen.nodes] * seen.known
        return Explanation(seen.mean, arrivals * (seen.ratings - seen.mean), 0.0)


@kernel
def _relax(transitions: Rows, held: Mask, offsets: Floats, tolerance: float) -> None:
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
