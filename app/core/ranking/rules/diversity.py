"""Diversity: greedy reranking as in MMR (Carbonell and Goldstein, 1998).

Each item that is placed takes `penalty · diversity · similarity³` from the utility of every other.
Unlike in MMR, these losses add up, so a third item of a kind loses more than a second.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from app.core.kernels.arrays import Floats, Indices, kernel
from app.core.ranking.batch import Scored
from app.core.ranking.retrieval import Scorer


class DiversityConfig(NamedTuple):
    window: int = 200
    """Only so many entries are reranked, however long the page, so that pages never overlap."""
    penalty: float = 12.0
    """At `diversity=1`, a duplicate of an earlier entry loses this much utility."""


CONFIG = DiversityConfig()


def diversify(
    batch: Scored, scorer: Scorer, diversity: float, similarities: Callable[[Indices], Floats]
) -> Scored:
    """Rerank the head of a batch. `similarities` gives the matrix among some items."""
    utilities = scorer.utilities(batch[: CONFIG.window])
    penalties = CONFIG.penalty * diversity * similarities(batch.items[: len(utilities)]) ** 3
    head = _greedy_order(utilities, np.ascontiguousarray(penalties))
    return batch[np.append(head, np.arange(len(head), len(batch)))]


@kernel
def _greedy_order(utilities: Floats, penalties: Floats) -> Indices:
    count = len(utilities)
    left, is_placed = utilities.copy(), np.zeros(count, np.bool_)
    order = np.empty(count, np.int64)
    for place in range(count):
        best = -1
        for item in range(count):
            if not is_placed[item] and (best < 0 or left[item] > left[best]):
                best = item
        order[place] = best
        is_placed[best] = True
        for item in range(count):
            left[item] -= penalties[best, item]
    return order
