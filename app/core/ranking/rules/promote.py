"""Promotions: a share of a shelf's places for the user's best items among some.

Unlike a boost, a promotion also places items whose score is next to nothing, such as new ones.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.core.kernels.arrays import Mask
from app.core.ranking.batch import Scored
from app.core.ranking.retrieval import Pool
from app.core.ranking.rules.cap import Caps
from app.core.ranking.rules.veto import veto


class Promotion(NamedTuple):
    matches: Mask
    places: int


def promote(
    promotions: Sequence[Promotion], allowed: Pool, free: int, caps: Caps
) -> dict[int, float]:
    """The promoted items with their scores; at most `free`, and the first promotion's first."""
    promoted: dict[int, float] = {}
    for one in promotions:
        pool = allowed.only(one.matches).without(np.array([*promoted], np.int64))
        promoted |= caps.take(pool, _best, min(one.places, free - len(promoted)))
    return promoted


def _best(pool: Pool, count: int) -> Scored:
    """The top of a pool, without what the user would dislike. New items are not held to a quota."""
    batch = veto(pool.nearly_top(count), pool)
    return batch[~(batch.held_back | pool.scorer.are_unwanted(batch.items))]


def with_promoted(ranked: list[int], promoted: list[int]) -> list[int]:
    """Merge the promoted items into the source's `ranked` ones, at evenly spaced places.

    A promoted item that the source itself ranks higher keeps that place.
    """
    placed = ranked + [item for item in promoted if item not in ranked]
    for k, item in enumerate(sorted(promoted, key=placed.index)):
        latest = int((k + 0.5) * len(placed) / len(promoted))
        if placed.index(item) > latest:
            placed.remove(item)
            placed.insert(latest, item)
    return placed
