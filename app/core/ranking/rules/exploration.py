"""The quota on exploration: new items get a chance in a list, but do not take it over."""

from typing import NamedTuple

import numpy as np

from app.core.ranking.batch import Scored
from app.core.ranking.retrieval import Pool
from app.core.ranking.rules.veto import veto


class ExplorationConfig(NamedTuple):
    first_place: int = 2
    """Counted from 0. The places before it are for items with evidence."""
    every: int = 5
    """From there on, one place in this many may go to an exploratory item."""


CONFIG = ExplorationConfig()


def cap_exploration(batch: Scored, pool: Pool) -> Scored:
    """Move exploratory items down to their places, for as long as there are others to list."""
    is_exploratory = pool.scorer.are_exploratory(batch.items)
    places = np.flatnonzero(is_exploratory)
    explored_before = np.arange(len(places))
    allowed = np.maximum(places, CONFIG.first_place + CONFIG.every * explored_before)
    if np.array_equal(allowed, places):
        return batch

    proven_pool = pool.without(pool.scorer.are_exploratory(np.arange(len(pool.eligible))))
    refill = veto(proven_pool.top(len(batch)), proven_pool)
    proven = batch[~is_exploratory] + refill[~np.isin(refill.items, batch.items)]
    # An exploratory item goes just ahead of the proven one that would else have its place.
    sort_keys = np.append(np.arange(len(proven)), allowed - explored_before - 0.5)
    merged = proven + batch[places]
    return merged[np.lexsort((sort_keys, merged.held_back))[: len(batch)]]
