"""Storing a file's ratings or events in one long transaction, while other writes go on."""

from collections.abc import Mapping
from typing import NamedTuple

from sqlalchemy import Connection, Table

from app.core.kernels.runner import Progress
from app.files.meaning.pairs import PairFile
from app.files.meaning.sorting import SortedRows
from app.service.context import Context
from app.service.ratings.adding import check_counts
from app.service.transfers import joins
from app.store import bulk, events, items, pairs, schema, state, writers


class Stored(NamedTuple):
    new: int
    outdated: int = 0
    """Ratings that lost to a later stored one."""
    repeats: int = 0
    """Events that are kept beside a later one."""


def store_rows(
    context: Context,
    connection: Connection,
    table: Table,
    file: PairFile,
    parts: SortedRows,
    progress: Progress,
) -> Stored:
    """Store all parts. Other writers are paused on return.

    The writes that committed meanwhile count as earlier than the import. So whatever they can have
    changed is looked at again at the end: the users' numbers of rows, and the items.
    """
    start, new, outdated, repeats = state.read(connection), 0, 0, 0
    limits = _UserLimits(context, connection, table, start.changes)
    for done, part in enumerate(parts):
        progress("storing", done / len(parts))
        if table is schema.events:
            merged = events.merge(connection, part.latest, part.others)
            repeats += part.repeats + merged.outdated
        else:
            merged = bulk.merge(connection, table, part.latest)
            outdated += merged.outdated
        limits.check(merged.rows_per_user)
        new += merged.new

    # Most of this work comes before the pause, to keep it short.
    limits.check_again()
    revision, found = state.read(connection).items_revision, items.find(connection, file.item_codes)
    if table is schema.events or not file.titles:  # Titled ratings bring their own catalog.
        file.report.notes += joins.of_interactions(connection, file.item_codes, found)
    writers.pause_other_writers(connection)
    limits.check_again()
    found |= {item.id: item for item in items.changed_since(connection, revision.number)}
    titles = {one: file.titles.get(one) for one in file.item_codes}
    lacking = [one for one in titles if not items.is_ensured(found.get(one), titles[one])]
    items.ensure(connection, {one: titles[one] for one in lacking})
    if state.read(connection).changes != start.changes:
        state.count_tallied(connection, -1)  # Both may have counted the same new user.
    return Stored(new, outdated, repeats)


class _UserLimits:
    """Holds the imported users to their limit of rows, recounting only those who are near it."""

    def __init__(
        self, context: Context, connection: Connection, table: Table, changes: int
    ) -> None:
        self._context, self._connection, self._table = context, connection, table
        self._changes = changes
        self._upper_bounds: dict[str, int] = {}

    def check(self, rows_per_user: Mapping[str, int]) -> None:
        check_counts(self._context, rows_per_user, self._table.name)
        self._upper_bounds |= rows_per_user

    def check_again(self) -> None:
        """Recount the users whom the other writers' changes can have taken past the limit."""
        before, self._changes = self._changes, state.read(self._connection).changes
        if added := self._changes - before:
            self._upper_bounds = {user: rows + added for user, rows in self._upper_bounds.items()}
            limit = self._context.settings.max_ratings_per_user
            near = [user for user, rows in self._upper_bounds.items() if rows > limit]
            self.check(pairs.count_per_user(self._connection, self._table, near))
