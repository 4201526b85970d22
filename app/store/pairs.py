"""What the tables of ratings and of events share: both are keyed by a user, and then an item."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Connection,
    Select,
    Table,
    and_,
    bindparam,
    delete,
    func,
    select,
)

from app.store import state
from app.store.database import HotQuery, batches

BATCH = 5000


def user_ids(table: Table, after: str = "") -> Select[str]:
    """In order, by a seek from each to the next, so the cost is that of the users, not the rows."""

    def following(user_id: ColumnElement[str] | str) -> ColumnElement[str]:
        rows = table.alias()
        return select(func.min(rows.c.user_id)).where(rows.c.user_id > user_id).scalar_subquery()

    walk = select(following(after).label("user_id")).cte(recursive=True, nesting=True)
    walk = walk.union_all(select(following(walk.c.user_id)).where(walk.c.user_id.is_not(None)))
    return select(walk.c.user_id).where(walk.c.user_id.is_not(None))


def matching(table: Table, **keys: str) -> ColumnElement[bool]:
    """An item's rows are sought user by user: an index by item would slow every import."""
    conditions = [table.c[name] == value for name, value in keys.items()]
    if "item_id" in keys and "user_id" not in keys:
        conditions.append(table.c.user_id.in_(user_ids(table)))
    return and_(True, *conditions)


def count(connection: Connection, table: Table, **keys: str) -> int:
    query = select(func.count()).select_from(table).where(matching(table, **keys))
    return connection.execute(query).scalar_one()


def count_per_user(connection: Connection, table: Table, users: Iterable[str]) -> dict[str, int]:
    """For those of the users who have rows."""
    wanted = list(users)
    if len(wanted) == 1:
        return dict(_count_of_one(table).rows(connection, user=wanted[0]))
    per_user = _per_user(table)
    counts: dict[str, int] = {}
    for start in range(0, len(wanted), BATCH):
        some = wanted[start : start + BATCH]
        # The range keeps a planner that has no statistics yet from reading the whole table.
        query = per_user.where(
            table.c.user_id.in_(some), table.c.user_id >= min(some), table.c.user_id <= max(some)
        )
        counts.update(connection.execute(query).all())
    return counts


def _per_user(table: Table) -> Select[str, int]:
    return select(table.c.user_id, func.count()).group_by(table.c.user_id)


@cache
def _count_of_one(table: Table) -> HotQuery:
    return HotQuery(_per_user(table).filter_by(user_id=bindparam("user")))


def stream(connection: Connection, table: Table) -> Iterator[Sequence[Any]]:
    """All rows in order, in batches; the caller holds a snapshot."""
    return batches(connection, select(table).order_by(*table.primary_key), 1000)


def remove(connection: Connection, table: Table, **keys: str) -> int:
    """Delete the rows with these keys, and return how many there were."""
    statement = delete(table).where(matching(table, **keys)).returning(table.c.item_id)
    removed = len(connection.execute(statement).all())
    state.count_changes(connection, removed)
    return removed
