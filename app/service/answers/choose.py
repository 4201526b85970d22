"""Choosing the items that an answer lists, and the terms that it names."""

import numpy as np

from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.selection import largest, largest_in_rows
from app.errors import NotFoundError
from app.service.answers.person import Person
from app.service.answers.queries import ListQuery
from app.service.answers.responses import DECIMALS
from app.service.catalog.view import Catalog
from app.text import quoted


def choose_page(
    person: Person, order: Floats, query: ListQuery, *, rated_too: bool = False
) -> Indices:
    """The page of items that the query asks for, by descending score.

    The last of the scores in `order` is that of all items which follow.
    """
    eligible = _eligible(person.catalog, query)
    if not rated_too:
        eligible[person.seen.items] = False
    scores = np.full(len(eligible), order[-1])
    scores[: len(order) - 1] = order[:-1]
    scores[~eligible] = -np.inf
    return largest(scores, query.offset + query.size)[query.offset :]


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


def _eligible(catalog: Catalog, query: ListQuery) -> Mask:
    eligible = catalog.visible.copy()
    if query.item:
        eligible &= np.bincount(catalog.indices(query.item), minlength=len(eligible)) > 0
    if query.min_support:
        eligible &= catalog.model.counts[catalog.nodes] >= query.min_support
    for tag in query.tag:
        eligible &= catalog.tagged(tag)
    eligible[catalog.indices(query.exclude)] = False
    return eligible
