"""Choosing the items that an answer lists, and the terms that it names."""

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


def choose_page(catalog: Catalog, order: Floats, query: ShelfQuery, left_out: Indices) -> Indices:
    """The page of items that the query asks for, by descending score.

    The last of the scores in `order` is that of all items which follow.
    """
    eligible = _eligible(catalog, query)
    eligible[left_out] = False
    scores = np.full(len(eligible), order[-1])
    scores[: len(order) - 1] = order[:-1]
    scores[~eligible] = -np.inf
    end = query.offset + query.size
    if not query.diversity:
        return largest(scores, end)[query.offset :]
    best = largest(scores, max(end, _VARIED))
    pool = best[:_VARIED][scores[best[:_VARIED]] > 0]
    model, features = catalog.model, catalog.column(FEATURES)[pool].tolist()
    likeness = among(
        catalog.nodes[pool], features, catalog.linking.index, model.routes, model.graph
    )
    first = pool[varied(np.log(scores[pool]), likeness, query.diversity, end)]
    return np.append(first, best[len(pool) :])[query.offset : end]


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
        eligible &= np.bincount(catalog.indices(query.item), minlength=len(eligible)) > 0
    if query.min_support:
        eligible &= catalog.model.counts[catalog.nodes] >= query.min_support
    eligible[catalog.indices(query.exclude)] = False
    return eligible
