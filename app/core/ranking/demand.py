"""Recent demand: each item's share of everyone's interactions, of which later ones count more."""

from collections.abc import Sequence

import numpy as np

from app.core.interactions.log import Log
from app.core.interactions.partitioned import Partitioned
from app.core.interactions.rows import undated_first
from app.core.interactions.timeline import Timeline, timeline_of
from app.core.kernels.arrays import Floats
from app.core.ranking.feedback import recency


def recent_shares(log: Partitioned[Log], half_lives: Sequence[float]) -> Floats:
    """Return each node's share of the recent interactions: `(half-lives, nodes)`.

    An interaction counts half once a half-life of later ones has followed it.
    """
    if log.has_ordinal_times:
        return np.array([log.item_weights / log.item_weights.sum()] * len(half_lives))
    timeline = timeline_of(log, weighted=True)
    decays = log.runner.submit(_decays, timeline, half_lives)
    return log.runner.get(log.sum(_shares, timeline, decays))


def _decays(timeline: Timeline, half_lives: Sequence[float]) -> Floats:
    """What a weight of 1 counts at each time: `(half-lives, times)`."""
    times, sizes = np.where(np.isinf(timeline.times), np.nan, timeline.times), timeline.sizes
    return np.array([recency(times, life, sizes) / sizes for life in half_lives])


def _shares(log: Log, timeline: Timeline, decays: Floats) -> Floats:
    times, places = np.unique(undated_first(log.known_times), return_inverse=True)
    places = np.searchsorted(timeline.times, times)[places]
    weights = 1.0 if log.weights is None else log.weights
    return np.array([np.bincount(log.items, one[places] * weights, log.nodes) for one in decays])
