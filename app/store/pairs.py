"""What the tables of ratings and of events share: both are keyed by a user, and then an item."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Select,
    Table,
    delete,
    func,
    select,
)

from app.store import state
from app.store.database import KeyedQuery, batches
from app.store.schema import events, ratings


def user_ids(table: Table, after: str = "") -> Select[str]:
    """A query for the distinct user ids in order. It seeks from each to the next (a skip scan)."""

    def following(user_id: ColumnElement[str] | str) -> ColumnElement[str]:
        rows = table.alias()
        return select(func.min(rows.c.user_id)).where(rows.c.user_id > user_id).scalar_subquery()

    walk = select(following(after).label("user_id")).cte(recursive=True, nesting=True)
    walk = walk.union_all(select(following(walk.c.user_id)).where(walk.c.user_id.is_not(None)))
    return select(walk.c.user_id).where(walk.c.user_id.is_not(None))


def conditions(table: Table, among: Mapping[str, Sequence[str]]) -> list[ColumnElement[bool]]:
    return [table.c[name].in_(values) for name, values in among.items()]


def count(connection: Connection, table: Table, **among: Sequence[str]) -> int:
    """The number of rows whose named columns are each `among` some values."""
    query = select(func.count()).select_from(table).where(*conditions(table, among))
    return connection.execute(query).scalar_one()


def count_with_users(
    connection: Connection, table: Table, **among: Sequence[str]
) -> tuple[int, int]:
    """The number of rows as `count` gives it, and the number of different users in those rows."""
    query = select(func.count(), func.count(table.c.user_id.distinct()))
    rows, users = connection.execute(query.where(*conditions(table, among))).one()
    return rows, users


def count_per_user(connection: Connection, table: Table, users: Iterable[str]) -> dict[str, int]:
    """The number of rows of each of the users who has any."""
    return dict(_per_user(table).rows(connection, users))


@cache
def _per_user(table: Table) -> KeyedQuery:
    user_id = table.c.user_id
    return KeyedQuery(select(user_id, func.count()).group_by(user_id), user_id)


def stream(connection: Connection, table: Table) -> Iterator[Sequence[Any]]:
    """All rows in order, in batches; the caller holds a snapshot."""
    return batches(connection, select(table).order_by(*table.primary_key), 1000)


def count_newcomers(connection: Connection, table: Table, users: set[str]) -> None:
    """Of some users who have just got their first row in this table, count those who are new."""
    state.count_users(connection, len(_absent(connection, table, users)))


def remove(connection: Connection, table: Table, **keys: str) -> int:
    """Delete the rows with these keys, and return how many there were."""
    return remove_where(connection, table, *(table.c[name] == key for name, key in keys.items()))


def remove_where(connection: Connection, table: Table, *where: ColumnElement[bool]) -> int:
    """Delete the rows that meet some conditions, and return how many there were."""
    owners = connection.scalars(delete(table).where(*where).returning(table.c.user_id)).all()
    emptied = {*owners} - count_per_user(connection, table, {*owners}).keys()
    state.count_users(connection, -len(_absent(connection, table, emptied)))
    state.count_changes(connection, len(owners))
    return len(owners)


def _absent(connection: Connection, table: Table, users: set[str]) -> set[str]:
    """Those of the users who have no row in the other table."""
    return users - count_per_user(connection, events if table is ratings else ratings, users).keys()
