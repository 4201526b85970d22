"""Choosing the items that an answer lists, and the terms that it names."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.selection import largest, largest_in_rows
from app.core.ranking.likeness import Likeness, among, likeness_to, varied
from app.errors import NotFoundError
from app.service.answers.person import Person
from app.service.answers.queries import ShelfQuery
from app.service.answers.responses import DECIMALS
from app.service.catalog.items import existing_item
from app.service.catalog.linking import FEATURES
from app.service.catalog.view import Catalog
from app.store.items import Item
from app.text import quoted

# Only the best are reordered for variety, however long the page, so that pages never overlap.
_VARIED = 200
# Further down, the candidates would too often lack an item that belongs there.
_TRUSTED = 250
# A candidate heads the list only if it beats this sample of the other items.
_PROBES = 64


class Order(NamedTuple):
    """How to rank any items."""

    scores: Callable[[Indices], Floats]
    candidates: Indices | None = None
    """The items among which the best are to be found; None for all."""
    step: float | None = None
    """If scores are compared by their differences and not their ratios: one that is notable."""


def choose_page(catalog: Catalog, order: Order, query: ShelfQuery, left_out: Indices) -> Indices:
    """The page of items that the query asks for, by descending score."""
    end = query.offset + query.size
    if not query.diversity:
        return _best(catalog, order, query, left_out, end)[query.offset :]
    best = _best(catalog, order, query, left_out, max(end, _VARIED))
    scores = order.scores(best[:_VARIED])
    merits = scores / order.step if order.step else np.log(scores[scores > 0])
    pool, model = best[: len(merits)], catalog.model
    features = catalog.values(FEATURES, pool)
    likeness = among(
        catalog.nodes(pool), features, catalog.linking.index, model.routes, model.graph
    )
    first = pool[varied(merits, likeness, query.diversity, end)]
    return np.append(first, best[len(pool) :])[query.offset : end]


def _best(
    catalog: Catalog, order: Order, query: ShelfQuery, left_out: Indices, count: int
) -> Indices:
    """The best of the candidates; and if filters or a long list need more, all others after them.

    That is one order whatever is asked, so a shorter or filtered list is a part of the whole one.
    """
    eligible, head = _eligible(catalog, query), left_out[:0]
    eligible[left_out] = False
    if order.candidates is not None and not query.item:
        is_open = np.ones(len(eligible) + 1, dtype=np.bool_)
        is_open[left_out] = is_open[len(catalog.places) :] = False
        candidates = order.candidates[is_open[order.candidates]]
        is_open[candidates] = False
        probes = np.linspace(0, len(catalog.places) - 1, _PROBES).astype(np.int64)
        scores = order.scores(np.concatenate([candidates, probes[is_open[probes]]]))
        # What is held back comes after all others, candidates or not.
        bar = scores[len(candidates) :].max(initial=-np.inf if order.step else 0)
        scores = scores[: len(candidates)]
        head = candidates[largest(np.where(scores > bar, scores, -np.inf), _TRUSTED)]
        head = head[eligible[head]][:count]
        if len(head) == count:
            return head
        eligible[head] = False
    others = np.flatnonzero(eligible)
    return np.concatenate([head, others[largest(order.scores(others), count - len(head))]])


def likeness_of(catalog: Catalog, item_id: str) -> tuple[Item, Likeness]:
    """An item, hidden or not, and every other's likeness to it."""
    item, model = existing_item(catalog, item_id), catalog.model
    features = catalog.column(FEATURES).tolist()
    return item, likeness_to(catalog.indices([item_id]).item(), model.routes, model.graph, features)


def choose_one(person: Person, item_id: str) -> Indices:
    index = person.catalog.indices([item_id])
    if not person.catalog.visible[index[0]]:
        raise NotFoundError(f"the item {quoted(item_id)} is hidden or deleted")
    return index


def choose_terms(
    person: Person, items: Indices, amounts: Floats, count: int, floor: float = 0.0
) -> list[list[int]]:
    """For each row of amounts, one for each of `items`, the columns of the largest visible ones."""
    shown = np.multiply(amounts, person.catalog.visible[items], order="C")
    found = largest_in_rows(shown, count, max(floor, 0.5 * 10**-DECIMALS)).tolist()
    return [[position for position in row if position >= 0] for row in found]


def _eligible(catalog: Catalog, query: ShelfQuery) -> Mask:
    eligible = query.passed(catalog) & catalog.visible
    if query.item:
        asked = np.zeros_like(eligible)
        asked[catalog.indices(query.item)] = True
        eligible &= asked
    if query.min_support:
        counts = catalog.model.counts[:-1]
        eligible[: len(counts)] &= counts >= query.min_support
        eligible[len(counts) :] = False
    eligible[catalog.indices(query.exclude)] = False
    return eligible
