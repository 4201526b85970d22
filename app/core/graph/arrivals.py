"""Telling a new item from an unpopular one, which has long been on offer and has been judged."""

from dataclasses import dataclass

import numpy as np

from app.core.graph.content_config import CONFIG
from app.core.interactions.log import Log
from app.core.interactions.partitioned import Partitioned
from app.core.interactions.rows import undated_first
from app.core.interactions.timeline import Timeline, timeline_of
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.runner import Held


@dataclass(frozen=True)
class Arrivals:
    first_times: Floats
    """Each node's earliest interaction: `inf` if it has none, and `-inf` if one has no time."""
    new_after: float
    """An item that arrived after this time is new."""

    def are_new(self, nodes: Indices, added: Floats) -> Mask:
        """Report for each node whether it arrived recently enough to count as a new item.

        `added` is when each item entered the catalog, or `inf` if that is not known.
        """
        return np.asarray(np.minimum(self.first_times[nodes], added) > self.new_after)


def find_arrivals(log: Partitioned[Log]) -> Held[Arrivals] | None:
    """Find when each item was first chosen; None if the times do not compare across users."""
    if log.first_time is None or log.has_ordinal_times:
        return None
    first_times = log.map(_first_times).combine(np.minimum.reduce)
    timeline = timeline_of(log, weighted=False)
    return log.runner.submit(_arrivals, first_times, timeline, log.first_time)


def _first_times(log: Log) -> Floats:
    first = np.full(log.nodes, np.inf)
    np.minimum.at(first, log.items, undated_first(log.known_times))
    return first


def _arrivals(first_times: Floats, timeline: Timeline, start: float) -> Arrivals:
    rows_so_far = np.cumsum(timeline.sizes)
    earlier_rows = np.floor((1 - CONFIG.new_for) * (rows_so_far[-1] - 1))
    recent = timeline.times[np.searchsorted(rows_so_far, earlier_rows, side="right")]
    return Arrivals(first_times, float(max(recent, start - 1)))
