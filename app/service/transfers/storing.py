"""Storing a file's ratings or events in one long transaction, while other writes go on."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from sqlalchemy import Connection, Table

from app.core.kernels.runner import Progress
from app.files.execute.pairs import PairFile
from app.files.execute.sorting import SortedRows
from app.service.context import Context
from app.service.ratings.adding import check_counts, check_occasions
from app.service.transfers import joins
from app.store import interactions, items, pairs, schema, state, writers


class Stored(NamedTuple):
    new: int
    outdated: int = 0
    """Ratings that lost to a later stored one."""
    repeats: int = 0
    """Events that are kept beside a later one."""


def store_rows(
    context: Context,
    connection: Connection,
    file: PairFile,
    parts: SortedRows,
    progress: Progress,
) -> Stored:
    """Store all parts. Other writers are paused on return.

    The writes that committed meanwhile count as earlier than the import. So whatever they can have
    changed is looked at again at the end: the users' numbers of rows, and the items.
    """
    start, new, outdated, repeats = state.read(connection), 0, 0, 0
    limits = _UserLimits(context, connection, start.changes)
    for done, part in enumerate(parts):
        progress("storing", done / len(parts))
        table, merged = interactions.merge(connection, part)
        limits.check(table, merged.rows_per_user)
        if table is schema.events:
            check_occasions(context, connection, merged.rows_per_user)
        new += merged.new
        outdated += merged.outdated
        repeats += merged.repeats

    # Most of this work comes before the pause, to keep it short.
    limits.check_again()
    revision, found = state.read(connection).items_revision, items.find(connection, file.item_codes)
    if not file.is_its_own_catalog:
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

    def __init__(self, context: Context, connection: Connection, changes: int) -> None:
        self._context, self._connection, self._changes = context, connection, changes
        self._upper_bounds: dict[Table, dict[str, int]] = defaultdict(dict)

    def check(self, table: Table, rows_per_user: Mapping[str, int]) -> None:
        check_counts(self._context, rows_per_user, table.name)
        self._upper_bounds[table] |= rows_per_user

    def check_again(self) -> None:
        """Recount the users whom the other writers' changes can have taken past the limit."""
        before, self._changes = self._changes, state.read(self._connection).changes
        added, limit = self._changes - before, self._context.settings.max_ratings_per_user
        if not added:
            return
        for table, bounds in self._upper_bounds.items():
            for user in bounds:
                bounds[user] += added
            near = [user for user, rows in bounds.items() if rows > limit]
            self.check(table, pairs.count_per_user(self._connection, table, near))
