"""Users' preferences for more or less of an interest."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from sqlalchemy import Connection, delete, func, select

from app.store.database import upsert
from app.store.schema import preferences

Want = Literal["more", "less"]


class Preference(NamedTuple):
    user_id: str
    item_id: str
    want: Want
    timestamp: float


def of_user(connection: Connection, user_id: str) -> list[Preference]:
    """A user's preferences, the latest first."""
    query = select(preferences).filter_by(user_id=user_id)
    query = query.order_by(preferences.c.timestamp.desc(), preferences.c.item_id)
    return [Preference(*row) for row in connection.execute(query)]


def save(connection: Connection, rows: Sequence[Preference]) -> None:
    """Store preferences. Each replaces that of its user and item, also among the `rows`."""
    distinct = {(row.user_id, row.item_id): row._asdict() for row in rows}
    upsert(connection, preferences, [*distinct.values()])


def remove(connection: Connection, **keys: str) -> int:
    """Delete the preferences of a `user_id`, an `item_id` or both; return their number."""
    return connection.execute(delete(preferences).filter_by(**keys)).rowcount


def user_with_more_than(connection: Connection, limit: int) -> tuple[str, int] | None:
    """A user who has over `limit` preferences, if there is one, and how many they have."""
    user_id = preferences.c.user_id
    query = select(user_id, func.count()).group_by(user_id).having(func.count() > limit)
    found = connection.execute(query.limit(1)).first()
    return (found[0], found[1]) if found else None
