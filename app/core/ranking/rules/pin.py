"""Pins: named items at named places of a shelf."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from app.core.ranking.retrieval import Pool
from app.core.ranking.rules.cap import Caps


class Pin(NamedTuple):
    item: int
    place: int
    """Counted from 0."""


def pin(pins: Sequence[Pin], allowed: Pool, caps: Caps) -> dict[Pin, float]:
    """The pins that hold for one user, with their items' scores.

    Of two for one item or place, the first holds. A pinned item counts toward the caps, but no cap
    keeps it out.
    """
    candidates = [one for one in pins if allowed.eligible[one.item]]
    if not candidates:
        return {}
    batch = allowed.scorer.score(np.unique([one.item for one in candidates]))
    scores = dict(zip(batch.items.tolist(), batch.scores.tolist(), strict=True))
    unwanted = batch.items[allowed.scorer.are_unwanted(batch.items)]
    barred = np.append(allowed.scorer.vetoed(batch), unwanted)
    held: dict[Pin, float] = {}
    for one in candidates:
        is_taken = any(one.item == other.item or one.place == other.place for other in held)
        if not is_taken and one.item not in barred:
            caps.count(one.item)
            held[one] = scores[one.item]
    return held


def with_pins(items: list[int], pins: Iterable[Pin]) -> list[int]:
    """The items with the pinned ones in their places; at the end if the shelf is shorter."""
    placed = items.copy()
    for one in sorted(pins, key=lambda one: one.place):
        placed.insert(one.place, one.item)
    return placed
