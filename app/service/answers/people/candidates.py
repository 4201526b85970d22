"""Candidate users: ordered by their vectors of the last rebuild, and checked as they are now."""

from collections.abc import Iterator, Sequence

from app.abandoning import stop_if_abandoned
from app.core.kernels.arrays import Singles
from app.core.kernels.selection import largest
from app.priority import give_way
from app.service.answers.queries import UserFilter
from app.service.answers.warnings import NO_USER_VECTORS, of_the_graph
from app.service.catalog.filters import FilterWarning
from app.service.catalog.user_index import UserIndex
from app.service.catalog.view import Catalog
from app.service.context import Context
from app.store import exclusions, users

_FIRST_WINDOW = 100
_GROWTH = 8
_CHECKED_AT_ONCE = 1000


def candidates(
    context: Context,
    index: UserIndex,
    scores: Singles,
    query: UserFilter,
    without_items: Sequence[str] = (),
) -> Iterator[str]:
    """The users by descending score who are not excluded, and pass the query's limits.

    None of them has had one of `without_items`. One who has been erased has no rows.
    """
    for user_ids in _in_order(index, scores):
        stop_if_abandoned()
        give_way()
        with context.database.connect() as connection:
            left_out = {*exclusions.among(connection, user_ids)}
            if without_items:
                left_out |= users.having_had(connection, user_ids, without_items)
            kept = [one for one in user_ids if one not in left_out]
            kept = users.matching(connection, kept, query.user_kind, query.active_since)
        yield from kept


def index_warnings(catalog: Catalog, index: UserIndex | None) -> list[FilterWarning]:
    return of_the_graph(catalog) or ([NO_USER_VECTORS] if index is None else [])


def _in_order(index: UserIndex, scores: Singles) -> Iterator[list[str]]:
    """Batches of ids. Most requests need only the first, so the order is found as far as needed."""
    done, count = 0, _FIRST_WINDOW
    while done < len(scores):
        rows = largest(scores, count)
        for start in range(done, len(rows), _CHECKED_AT_ONCE):
            yield index.user_ids(rows[start : start + _CHECKED_AT_ONCE])
        done, count = count, count * _GROWTH
