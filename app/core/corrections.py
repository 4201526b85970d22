"""A user's interest centers as they are shown: without those that the user has contradicted.

The search for centers knows nothing of preferences. A contradicted center is withdrawn afterwards,
so no neighbor takes its place, and the other centers stay as they were.
"""

from dataclasses import replace

import numpy as np

from app.core.interactions.rows import LIKE, USE
from app.core.kernels.arrays import Indices, Mask
from app.core.ranking.preferences import Preferences
from app.core.ranking.scorers import held_back_below
from app.core.recovery.centers import Center, Interests, Reach
from app.core.recovery.estimate import Observations


def standing_evidence(
    node: int,
    is_liked: bool,
    evidence: Indices,
    observations: Observations,
    preferences: Preferences | None,
) -> Indices | None:
    """The evidence that a center is shown with; or None if the center is withdrawn.

    A positive center is withdrawn if it, or most of its evidence, is near a `less`. A negative one
    is withdrawn by a `more` on its own item. If it is a guess, it is also withdrawn by a `more`
    near it, and by a like or a use of it. (`pairs` has such an event only of an unrated item.)
    """
    pairs = observations.pairs
    if not is_liked and {LIKE, USE} & {*pairs.kinds[pairs.items == node].tolist()}:
        return None
    if not preferences:
        return evidence
    bearing = preferences.bearing_on(np.append(node, pairs.items[evidence]))
    if is_liked:
        is_unwanted = bearing.near_less[1:]
        is_withdrawn = bearing.near_less[0] or 2 * is_unwanted.sum() > len(evidence)
        return None if is_withdrawn else evidence[~is_unwanted]
    is_guess = not observations.rated[node] and node not in observations.dismissed
    is_withdrawn = bearing.near_more[0] and (is_guess or node in preferences.items)
    return None if is_withdrawn else evidence


class StandingCenters:
    """The centers of a user's ratings that are not withdrawn, and the items near them.

    `visible` marks the nodes that may be named.
    """

    def __init__(
        self, interests: Interests, preferences: Preferences | None, visible: Mask
    ) -> None:
        self._interests, self._preferences = interests, preferences
        self._visible = visible
        self._reaches: dict[int, Reach] = {}
        observations = interests.observations
        self._is_open = visible.copy()
        self._is_open[observations.nodes_of(observations.consumed)] = False
        self.centers: list[Center] = []
        for center in interests.centers:
            evidence = standing_evidence(
                center.node, center.is_liked, center.evidence, observations, preferences
            )
            if evidence is not None:
                self.centers.append(replace(center, evidence=evidence))

    def influences(self, center: Center) -> Reach:
        """The items that a center moves, rated or not; those that matter most first."""
        if center.node not in self._reaches:
            reach = self._interests.reach(center)
            self._reaches[center.node] = reach.where(self._visible[reach.nodes])
        return self._reaches[center.node]

    def nearby(self, center: Center) -> Reach:
        """The items to try near a positive center, or to skip near a negative one; best first.

        An item to skip is always one that recommendations hold back, so the two never disagree.
        """
        reach = self.influences(center)
        reach = reach.where(self._is_open[reach.nodes])
        if self._preferences:
            bearing = self._preferences.bearing_on(reach.nodes)
            reach = reach.where(~(bearing.near_less if center.is_liked else bearing.near_more))
        if center.is_liked:
            return self._interests.nearby(center, reach)
        ratings = self._interests.recovery.values_of(reach.nodes)
        is_held_back = ratings < held_back_below(self._interests.observations)
        return self._interests.nearby(center, reach.where(is_held_back))
