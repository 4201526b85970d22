"""Turning a shelf's rules, which speak of ids, tags and attributes, into the core's indices."""

import math
from collections.abc import Hashable
from functools import cache

import numpy as np

from app.attributes import value_of
from app.core.kernels.arrays import Mask
from app.core.ranking.pipeline import ShelfRules
from app.core.ranking.rules.boost import Boost
from app.core.ranking.rules.cap import Cap
from app.core.ranking.rules.pin import Pin
from app.core.ranking.rules.promote import Promotion
from app.service.catalog.filters import ItemFilter
from app.service.catalog.values import Kind, typed
from app.service.catalog.view import Catalog
from app.service.shelves.definitions import CapRule, ShelfDefinition
from app.text import caseless


def rules_of(shelf: ShelfDefinition, matched: Mask, catalog: Catalog, now: float) -> ShelfRules:
    """The rules that hold now. A pin of an item that does not exist is passed over.

    `matched` are the items and variants that pass the shelf's filters. A product matches a rule
    only by one of those, so that a variant that is sold out gets it no promotion.
    """

    def selected(rule: ItemFilter) -> Mask:
        return catalog.by_any_variant(rule.matched(catalog) & matched)

    return ShelfRules(
        pins=[
            Pin(catalog.indices(catalog.products([one.item_id])).item(), one.position - 1)
            for one in shelf.pin
            if one.holds_at(now) and catalog.has(one.item_id)
        ],
        promotions=[
            Promotion(selected(one), max(math.floor(one.share * shelf.size + 0.5), 1))
            for one in shelf.promote
            if one.holds_at(now)
        ],
        boosts=[Boost(selected(one), one.factor) for one in shelf.boost if one.holds_at(now)],
        caps=[_cap(one, selected(one), catalog) for one in shelf.cap if one.holds_at(now)],
    )


def _cap(rule: CapRule, matches: Mask, catalog: Catalog) -> Cap:
    if rule.attribute is None:
        return Cap(rule.max, lambda item: ["all"] if matches[item] else [], lambda _: matches)
    name = rule.attribute

    @cache
    def values_of(item: int) -> set[Hashable]:
        """The values that a product or its variants have, told apart as a filter would."""
        found: set[Hashable] = set()
        for offer in catalog.offers(item) if matches[item] else ():
            value = value_of(offer.attributes, name)
            if value is None:
                continue
            for scalar in value if isinstance(value, list) else [value]:
                kind, key, position = typed(scalar)
                is_ordered = kind in (Kind.NUMBER, Kind.DATE)
                found.add(("position", position) if is_ordered else ("key", key))
        return found

    def having(value: Hashable) -> Mask:
        assert isinstance(value, tuple)
        column, wanted = value
        postings = catalog.inverted.attributes[caseless(name)]
        is_equal = postings[column] == wanted
        if column == "position":
            is_equal &= np.isin(postings["kind"], (Kind.NUMBER, Kind.DATE))
        found = catalog.inverted.mask([postings["slot"][is_equal]], len(matches))
        return catalog.by_any_variant(found) & matches

    return Cap(rule.max, values_of, having)
