"""The steps from candidates to a page, which are the same for every list."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Literal, NamedTuple, Protocol

import numpy as np

from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.ranking.batch import Scored
from app.core.ranking.retrieval import Pool, Scorer
from app.core.ranking.rules import diversity
from app.core.ranking.rules.boost import Boost, boost, factors_of
from app.core.ranking.rules.cap import Cap, Caps
from app.core.ranking.rules.exploration import cap_exploration
from app.core.ranking.rules.pin import Pin, pin, with_pins
from app.core.ranking.rules.promote import Promotion, promote, with_promoted
from app.core.ranking.rules.veto import veto
from app.core.series import Series


class Items(Protocol):
    """What ranking needs to know of a catalog, by item index."""

    @property
    def visible(self) -> Mask: ...

    @property
    def series(self) -> Series: ...

    def similarities(self, indices: Indices) -> Floats: ...


class Selection(NamedTuple):
    """The part of an order that a caller asks for."""

    eligible: Mask
    """For each item, whether it passes the filters."""
    size: int
    offset: int = 0
    are_named: bool = False
    """Whether the caller has named the eligible items. Then all are scored, and no candidates."""
    diversity: float = 0.0
    one_part_a_series: bool = False

    def narrowed(self, kept: Mask) -> "Selection":
        return self._replace(eligible=self.eligible & kept)


class ShelfRules(NamedTuple):
    """What a site adds to a list."""

    pins: Sequence[Pin] = ()
    promotions: Sequence[Promotion] = ()
    boosts: Sequence[Boost] = ()
    caps: Sequence[Cap] = ()


Rule = Literal["pin", "promote", "boost"]


class Entry(NamedTuple):
    item: int
    score: float
    rule: Rule | None
    """The rule that placed or lifted it."""


def rank(scorer: Scorer, selection: Selection, catalog: Items | None = None) -> Scored:
    """The selected page of the scorer's order. Diversity needs the `catalog`."""
    pool = Pool.of(scorer, selection.eligible, exhaustive=selection.are_named)
    batch = _ranked(selection, catalog, pool, selection.offset + selection.size)
    return batch[selection.offset :]


def rank_shelf(
    scorer: Scorer, selection: Selection, rules: ShelfRules, allowed: Pool, catalog: Items
) -> list[Entry]:
    """The first page of the scorer's order, under a shelf's rules.

    `allowed` has the items that a rule may bring in, in the order of the user's recommendations.
    """
    caps, boosted = Caps(rules.caps), boost(scorer, rules.boosts)
    if allowed.scorer is scorer:  # So that its candidates are scored only once.
        allowed = replace(allowed, scorer=boosted)
    pool = Pool.of(boosted, selection.eligible, exhaustive=selection.are_named)

    pins = pin(rules.pins, allowed, caps)
    pinned = np.array([one.item for one in pins], np.int64)
    free = selection.size - len(pins)
    promoted = promote(rules.promotions, allowed.without(pinned), free, caps)
    order = partial(_ranked, selection, catalog)
    scores = caps.take(pool.without(pinned), order, free - len(promoted), promoted)
    items = with_pins(with_promoted([*scores], [*promoted]), pins)

    if allowed.scorer is boosted:
        scores |= promoted | {one.item: score for one, score in pins.items()}
    if unscored := [item for item in items if item not in scores]:
        scores.update(zip(unscored, boosted.score(np.array(unscored)).scores.tolist(), strict=True))
    is_boosted = factors_of(rules.boosts, np.array(items, np.int64)) > 1
    placed_by: dict[int, Rule] = dict.fromkeys(compress(items, is_boosted), "boost")
    placed_by.update(dict.fromkeys(promoted, "promote"))
    placed_by.update(dict.fromkeys(pinned.tolist(), "pin"))
    return [Entry(item, scores[item], placed_by.get(item)) for item in items]


def _ranked(selection: Selection, catalog: Items | None, pool: Pool, count: int) -> Scored:
    """The first `count` items of a pool, under the rules that every list has."""
    batch = pool.top(max(count, diversity.CONFIG.window) if selection.diversity else count)
    batch = veto(batch, pool)
    batch = cap_exploration(batch, pool)
    if selection.diversity and catalog:
        batch = diversity.diversify(batch, pool.scorer, selection.diversity, catalog.similarities)
        # The first cap gave diversity proven items to choose from. This one makes the quota hold.
        batch = cap_exploration(batch, pool)
    return batch[:count]
