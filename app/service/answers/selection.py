"""Turning a list's query, which speaks of ids, tags and attributes, into the core's indices."""

import numpy as np

from app.core.ranking.pipeline import Selection
from app.service.answers.queries import PageQuery
from app.service.catalog.view import Catalog


def selection_of(query: PageQuery, catalog: Catalog, *, unknown_too: bool = False) -> Selection:
    """Turn a query's filters and paging into the `Selection` that ranking takes.

    An id that is not stored, from `item` or a visitor's rows, is eligible only with `unknown_too`.
    """
    eligible = query.passed(catalog) & catalog.visible
    if not unknown_too:
        eligible[len(catalog.ids) :] = False
    if query.item:
        is_named = np.zeros(len(eligible), np.bool_)
        is_named[catalog.indices(catalog.products(query.item))] = True
        eligible &= is_named
    if query.exclude:
        eligible[catalog.indices(catalog.products(query.exclude))] = False
    if query.min_support:
        eligible &= catalog.model.audiences[catalog.nodes()] >= query.min_support
    return Selection(
        eligible,
        query.size,
        query.offset,
        are_named=bool(query.item),
        diversity=query.diversity,
        one_part_a_series=query.series == "next",
    )
