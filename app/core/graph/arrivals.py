"""Telling a new item from an unpopular one, which has long been on offer and has been judged."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.core.graph.content_config import CONFIG
from app.core.interactions.log import Log
from app.core.interactions.rows import undated_first
from app.core.kernels.arrays import Floats, Indices, Mask


@dataclass(frozen=True)
class Arrivals:
    first_times: Floats
    """Each node's earliest interaction: `inf` if it has none, and `-inf` if one has no time."""
    new_after: float
    """An item that arrived after this time is new."""

    @classmethod
    def of(cls, interactions: Log) -> Self | None:
        """None if the interactions have no times that compare across users."""
        times = interactions.times
        if times is None or np.isnan(times).all() or interactions.has_ordinal_times:
            return None
        first, known = (
            np.full(interactions.nodes, np.inf),
            undated_first(times),
        )
        np.minimum.at(first, interactions.items, known)
        recent = np.quantile(known, 1 - CONFIG.new_for, method="lower")
        return cls(first, float(max(recent, np.nanmin(times) - 1)))

    def are_new(self, nodes: Indices, added: Floats) -> Mask:
        """`added` is when each item entered the catalog, or `inf` if that is not known."""
        return np.asarray(np.minimum(self.first_times[nodes], added) > self.new_after)
