"""What to try next: the chance of picking an item times the chance of liking it."""

from functools import cached_property

import numpy as np

from app.core.graph.baseline import Baseline
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.ranking.candidates import likely_picks
from app.core.ranking.pulls import Pulls
from app.core.ranking.routes import Routes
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
        self.pulls, self._is_by_likeness = Pulls(routes, seen, alike), alike is not None
        self._routes, self._left_out = routes, seen.items[:0]
        self.leave_out(interests)

    def leave_out(self, interests: Interests | None) -> None:
        if interests is not None:
            self._left_out = interests.nodes[interests.strengths < 0]

    @property
    def order(self) -> Floats:
        """Each item's score; negative if it is held back, and `-inf` for a negative center."""
        order = self._everything.copy()
        order[self._left_out] = -np.inf
        return order

    @cached_property
    def _everything(self) -> Floats:
        return self._scored(self.pulls.totals(), self._estimate.everything)

    def scores(self, items: Indices) -> Floats:
        """`order` of these items alone."""
        items = np.minimum(items, self._estimate.seen.links.size - 1)
        if self._estimate.seen.in_small_catalog:
            return self.order[items]
        scores = self._scored(self.pulls.totals(items), self._estimate.values_of(items))
        return np.where((items[:, None] == self._left_out).any(axis=1), -np.inf, scores)

    def candidates(self) -> Indices | None:
        """The items that may come first, or None if all are to be scored."""
        seen = self._estimate.seen
        if seen.in_small_catalog or self._is_by_likeness:
            return None
        return likely_picks(self._routes, self.pulls, seen)

    def held_back(self, items: Indices) -> Mask:
        """Those predicted well below the user's usual rating, which come after all others."""
        return self._estimate.values_of(items) < self._bar

    def liking(self, items: Indices) -> Floats:
        values = self._estimate.values_of(items)
        chance = chance_of_liking(values, self._estimate.seen.baseline, self._slope)
        return chance * (values >= self._bar)

    def _scored(self, pulls: Floats, values: Floats) -> Floats:
        scores = pulls * chance_of_liking(values, self._estimate.seen.baseline, self._slope)
        return np.where(values < self._bar, -1 / (1 + scores), scores)


def chance_of_liking(values: Floats, baseline: Baseline, slope: float) -> Floats:
    # The logistic function, by way of one that numpy has in vector instructions.
    return np.asarray(
        0.5 + 0.5 * np.tanh(0.5 * slope / baseline.deviation * (values - baseline.mean))
    )
