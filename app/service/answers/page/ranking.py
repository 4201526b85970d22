"""Filling a page's shelves in their order, so that no item appears twice."""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.core.kernels.arrays import Mask
from app.core.ranking.pipeline import Entry, Selection, rank_shelf
from app.core.ranking.retrieval import Pool
from app.service.answers.page.rules import rules_of
from app.service.answers.page.shapes import ShelvesQuery
from app.service.answers.page.sources import Row, Sources
from app.service.catalog.view import Catalog
from app.service.shelves.definitions import ShelfDefinition, Source


class Shelf(NamedTuple):
    """A shelf's name and definition, as they apply to one person."""

    name: str
    definition: ShelfDefinition
    is_control: bool

    @property
    def source(self) -> Source:
        return "trending" if self.is_control else self.definition.source


class FilledRow(NamedTuple):
    shelf: Shelf
    row: Row
    entries: list[Entry]
    matched: Mask
    """The items, variants too, that pass the page's and the shelf's filters by themselves."""


def fill_shelves(
    shelves: Sequence[Shelf], query: ShelvesQuery, sources: Sources, catalog: Catalog
) -> list[FilledRow]:
    """Rank the items of each shelf, so that no item is on the page twice.

    An earlier shelf has the first choice, except of the items that a later one pins.
    """
    now, by_page = time.time(), query.matched(catalog)
    is_free = catalog.visible.copy()
    is_free[len(catalog.ids) :] = False
    is_free[catalog.indices(catalog.products([*query.item, *query.exclude]))] = False
    matched = [by_page & shelf.definition.matched(catalog) for shelf in shelves]
    passed = [catalog.by_any_variant(one) for one in matched]
    rules = [
        rules_of(shelf.definition, its_matched, catalog, now)
        for shelf, its_matched in zip(shelves, matched, strict=True)
    ]
    pinned = [
        {pin.item for pin in its_rules.pins if its_passed[pin.item]}
        for its_rules, its_passed in zip(rules, passed, strict=True)
    ]

    filled = []
    for number, shelf in enumerate(shelves):
        definition, eligible = shelf.definition, passed[number] & is_free
        eligible[[*set().union(*pinned[number + 1 :]) - pinned[number]]] = False
        selection = Selection(
            eligible,
            definition.size,
            diversity=definition.diversity,
            one_part_a_series=definition.series == "next",
        )
        for row in sources.rows(shelf.source, definition, selection):
            allowed = Pool.of(sources.recommender, eligible & is_free, exhaustive=False)
            own = row.selection.narrowed(is_free)
            entries = rank_shelf(row.scorer, own, rules[number], allowed, catalog)
            is_free[np.array([entry.item for entry in entries], np.int64)] = False
            # A shelf keeps its place on the page even if it is empty. An interest has no fixed one.
            if entries or row.seed is None:
                filled.append(FilledRow(shelf, row, entries, matched[number]))
    return filled
