"""All that one user has picked or dismissed: their ratings, and after them their events."""

from dataclasses import dataclass

import numpy as np

from app.core.events import DISMISS, RATING, VIEW, Codes
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.ranking.time import recency
from app.core.recovery.estimate import Observations

VIEW_WEIGHT = 0.4


@dataclass(frozen=True)
class History:
    items: Indices
    nodes: Indices
    kinds: Codes
    times: Floats
    known: Mask
    weights: Floats
    """How much each leads to other items: a dislike not at all, and a view a little."""

    @classmethod
    def of(cls, seen: Observations) -> "History":
        events = seen.events
        items = np.append(seen.items, events.items)
        kinds = np.append(np.full(len(seen.items), RATING, np.int8), events.kinds)
        nodes = seen.nodes_of(items)
        known = nodes < seen.blank
        # Where everyone gives the lowest rating, it only says "picked".
        liked = seen.ratings >= min(seen.scale.middle, seen.baseline.mean - 1e-9)
        weights = np.append(liked, events.kinds != DISMISS) * np.where(
            kinds == VIEW, VIEW_WEIGHT, 1
        )
        weights[~known] *= seen.links.are_linked(items[~known])
        return cls(items, nodes, kinds, np.append(seen.times, events.times), known, weights)

    def __len__(self) -> int:
        return len(self.items)

    def by_age(self, lives: tuple[float, ...]) -> Floats:
        """A row of the weights for each half-life, scaled by a recency whose mean is 1."""
        return np.asarray(len(self) * recency(self.times, lives) * self.weights)
