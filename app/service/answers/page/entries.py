"""Describing a page's rows: their headings, and each entry's rating, reasons and attributes."""

import time
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from app.attributes import Value, value_of
from app.core.interactions.rows import RATING, VIEW
from app.core.interest_rows import Seed
from app.core.ranking.pipeline import Entry
from app.service.answers.centers import preference_on
from app.service.answers.explain.predictions import shown_ratings
from app.service.answers.explain.reasons import reason
from app.service.answers.explain.wording import heading_in_english, in_english
from app.service.answers.page.ranking import FilledRow
from app.service.answers.page.shapes import RowCenter, ShelfEntry, ShelfRow
from app.service.answers.page.sources import Explain, Sources
from app.service.answers.person import Person
from app.service.answers.responses import SCORE_DECIMALS, Reason
from app.service.catalog.view import Catalog
from app.store.items import Item


def describe_rows(rows: Sequence[FilledRow], person: Person, sources: Sources) -> list[ShelfRow]:
    catalog, estimate, reasons = person.catalog, person.user.sfr, _reasons(rows, sources)
    items = np.array([entry.item for row in rows for entry in row.entries], np.int64)
    predicted = shown_ratings(estimate, estimate.values_of(items)).tolist()
    ratings = dict(zip(items.tolist(), predicted, strict=True))

    def describe(entry: Entry, row: FilledRow) -> ShelfEntry:
        item, rating = catalog.item(entry.item), ratings[entry.item]
        score = rating if row.shelf.source == "predictions" else round(entry.score, SCORE_DECIMALS)
        own, attributes = reasons[entry.item], _attributes(catalog, entry, row)
        return ShelfEntry(
            item.id, item.title, rating, score, in_english(own), own, entry.rule, attributes
        )

    described = []
    for row in rows:
        shelf, center, heading, code = row.shelf, None, None, None
        if seed := row.row.seed:
            item, code = catalog.item(seed.item), _heading_code(person, seed)
            center = RowCenter(item.id, item.title, preference_on(person, seed.item))
            heading = heading_in_english(code, center)
        entries = [describe(entry, row) for entry in row.entries]
        described.append(
            ShelfRow(shelf.name, shelf.source, shelf.is_control, center, heading, code, entries)
        )
    return described


def _reasons(rows: Sequence[FilledRow], sources: Sources) -> dict[int, list[Reason]]:
    """The reasons of all entries, by item.

    A source's reason may be false of an item that a rule brought in. Such an entry says that it is
    featured. A promoted one adds what of the user's leads to it, if anything does.
    """
    to_explain: dict[Explain, list[int]] = defaultdict(list)
    for row in rows:
        for item, _, rule in row.entries:
            if rule != "pin":
                explain = sources.explain_recommended if rule == "promote" else row.row.explain
                to_explain[explain].append(item)
    reasons: dict[int, list[Reason]] = {}
    for explain, items in to_explain.items():
        reasons.update(zip(items, explain(np.array(items)), strict=True))
    for row in rows:
        for item, _, rule in row.entries:
            if rule in ("pin", "promote"):
                personal = [one for one in reasons.get(item, ()) if one.items]
                reasons[item] = [reason("featured"), *personal]
    return reasons


def _attributes(catalog: Catalog, entry: Entry, row: FilledRow) -> dict[str, Value]:
    """The attributes that the shelf names in `fields`."""
    if not (names := row.shelf.definition.fields):
        return {}
    attributes = _offer(catalog, entry, row).attributes
    return {name: value for name in names if (value := value_of(attributes, name)) is not None}


def _offer(catalog: Catalog, entry: Entry, row: FilledRow) -> Item:
    """The variant that an entry stands for: the first by id that passes the filters.

    If a rule placed the entry, a variant that such a rule names or selects comes first.
    """
    offers, shelf = catalog.offers(entry.item), row.shelf.definition
    if len(offers) == 1:
        return offers[0]
    indices, now = catalog.indices(offer.id for offer in offers), time.time()
    is_meant = np.zeros(len(offers), np.bool_)
    if entry.rule == "pin":
        pinned = {pin.item_id for pin in shelf.pin if pin.holds_at(now)}
        is_meant = np.array([offer.id in pinned for offer in offers])
    elif entry.rule:
        for rule in shelf.promote if entry.rule == "promote" else shelf.boost:
            if rule.holds_at(now):
                is_meant |= rule.matched(catalog)[indices]
    passing = row.matched[indices]
    return offers[int((passing & is_meant if (passing & is_meant).any() else passing).argmax())]


def _heading_code(person: Person, seed: Seed) -> str:
    if seed.origin == "preference":
        return "asked_for"
    pairs = person.observations.pairs
    kinds = pairs.kinds[pairs.items == seed.item].tolist()
    if not kinds:
        return "guessed"
    return {RATING: "rated", VIEW: "viewed"}.get(kinds[0], "chosen")
