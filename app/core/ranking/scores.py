"""What to try next: the chance of picking an item times the chance of liking it."""

import numpy as np

from app.core.graph.baseline import Baseline
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.ranking.pulls import Pulls, Routes
from app.core.recovery.centers import Interests
from app.core.recovery.estimate import Estimate

# Time makes the pulls sharper, and they then say more of liking too.
LIKING_SLOPE = 1.5
TIMED_LIKING_SLOPE = 0.5
# In standard deviations of the baseline's residuals.
_WELL_BELOW = 1.0


class Ranking:
    """One user's order of the items. As in `Estimate.everything`, the last stands for the rest."""

    def __init__(
        self,
        routes: Routes,
        estimate: Estimate,
        interests: Interests | None,
        alike: Floats | None = None,
    ) -> None:
        seen, self._estimate = estimate.seen, estimate
        self._slope = LIKING_SLOPE if routes.timing is None else TIMED_LIKING_SLOPE
        self._bar = seen.usual - _WELL_BELOW * seen.baseline.deviation
        self._values = estimate.everything
        self.pulls = Pulls(routes, seen, alike)
        scores = self.pulls.total * chance_of_liking(self._values, seen.baseline, self._slope)
        self.order: Floats = np.where(self._values < self._bar, -1 / (1 + scores), scores)
        """Each item's score; negative if it is held back, and `-inf` for a negative center."""
        self.leave_out(interests)

    def leave_out(self, interests: Interests | None) -> None:
        if interests is not None:
            self.order[interests.nodes[interests.strengths < 0]] = -np.inf

    def held_back(self, items: Indices) -> Mask:
        """Those predicted well below the user's usual rating, which come after all others."""
        return self._values[items] < self._bar

    def liking(self, items: Indices) -> Floats:
        chance = chance_of_liking(self._values[items], self._estimate.seen.baseline, self._slope)
        return chance * ~self.held_back(items)


def chance_of_liking(values: Floats, baseline: Baseline, slope: float) -> Floats:
    # The logistic function, by way of one that numpy has in vector instructions.
    return np.asarray(
        0.5 + 0.5 * np.tanh(0.5 * slope / baseline.deviation * (values - baseline.mean))
    )
