"""Users, who exist for as long as anything is stored of them.

Only those with a rating or an event are listed and counted.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    Table,
    bindparam,
    func,
    literal,
    literal_column,
    null,
    or_,
    select,
    true,
    union,
    union_all,
)

from app.core.interactions.rows import Interaction, Kind
from app.store import pairs
from app.store.database import HotQuery, KeyedQuery
from app.store.preferences import Preference
from app.store.ratings import ROWS as RATING_ROWS
from app.store.schema import events, exclusions, occasions, preferences, ratings, restrictions

TABLES = (ratings, events)

MAX_OCCASIONS = 10_000
"""A request or a rebuild reads only so many of a user's latest repeats and values."""

_LATEST = (
    select(occasions)
    .filter_by(user_id=bindparam("user"))
    .order_by(occasions.c.day.desc())
    .suffix_with(f"LIMIT {MAX_OCCASIONS}")
    .subquery()
    .c
)
_RESTRICTIONS = "restrictions"
_NO_INTERACTIONS = {"more", "less", _RESTRICTIONS}
# Every part has the columns of an `Interaction`, and its third says what the row is.
_EVERYTHING = HotQuery(
    union_all(
        RATING_ROWS.where(ratings.c.user_id == bindparam("user")),
        select(events, null()).filter_by(user_id=bindparam("user")),
        select(*_LATEST[:3], _LATEST.last_time, _LATEST.value),
        select(*_LATEST[:3], _LATEST.first_time, null()).where(
            _LATEST.first_time < _LATEST.last_time
        ),
        select(preferences, null()).filter_by(user_id=bindparam("user")),
        select(restrictions, literal_column(f"'{_RESTRICTIONS}'"), null(), null()).filter_by(
            user_id=bindparam("user")
        ),
    )
)
_ROWS_OF_USERS = (
    KeyedQuery(RATING_ROWS, ratings.c.user_id),
    KeyedQuery(select(events, null()), events.c.user_id),
)


class StoredUser(NamedTuple):
    """All that an answer needs of one user."""

    interactions: Sequence[Interaction] = ()
    preferences: Sequence[Preference] = ()
    restrictions: str | None = None
    """Their filters, as JSON."""


def read(connection: Connection, user_id: str) -> StoredUser:
    """Read a user in one statement, and so as of one moment."""
    rows = _EVERYTHING.rows(connection, user=user_id)
    interactions = [Interaction._make(row) for row in rows if row[2] not in _NO_INTERACTIONS]
    if len(interactions) == len(rows):
        return StoredUser(interactions)
    wishes = [Preference(*row[:4]) for row in rows if row[2] in ("more", "less")]
    filters = next((row[1] for row in rows if row[2] == _RESTRICTIONS), None)
    return StoredUser(interactions, wishes, filters)


def exists(connection: Connection, user_id: str) -> bool:
    tables = (*TABLES, preferences, restrictions)
    queries = (select(table.c.user_id).filter_by(user_id=user_id).limit(1) for table in tables)
    return any(connection.scalar(query) is not None for query in queries)


def page(connection: Connection, limit: int, offset: int = 0, after: str = "") -> list[str]:
    """A page of user ids, in order."""
    firsts = (pairs.user_ids(table, after).limit(offset + limit).subquery() for table in TABLES)
    both = union(*(one.select() for one in firsts)).order_by("user_id")
    return list(connection.scalars(both.limit(limit).offset(offset)))


def spaced(connection: Connection, total: int, count: int) -> list[str]:
    """At most `count` of the `total` user ids, evenly spaced in their order."""
    found, count = [""], min(count, total)
    for k in range(count):
        step = (k + 1) * total // count - k * total // count
        found += page(connection, 1, step - 1, after=found[-1])
    return found[1:]


def with_more_occasions(connection: Connection, user_ids: Iterable[str], limit: int) -> list[str]:
    """Those of the users who have more than `limit` rows in `occasions`."""
    counts = pairs.count_per_user(connection, occasions, user_ids)
    return [user_id for user_id, count in counts.items() if count > limit]


def matching(
    connection: Connection, user_ids: Sequence[str], kinds: Sequence[Kind], since: float | None
) -> list[str]:
    """Those of the users who have any of some `kinds`, if given, and anything `since` a time."""
    kept = {*user_ids}
    if kinds:
        conditions = {events: events.c.kind.in_(kinds), ratings: literal("rating" in kinds)}
        kept = _having(connection, kept, conditions)
    if since is not None:
        kept = _having(connection, kept, {table: table.c.timestamp >= since for table in TABLES})
    return [one for one in user_ids if one in kept]


def among(connection: Connection, user_ids: Iterable[str]) -> set[str]:
    """Those of the users who have a rating or an event."""
    return _having(connection, {*user_ids}, dict.fromkeys(TABLES, true()))


def having_had(
    connection: Connection, user_ids: Iterable[str], item_ids: Sequence[str]
) -> set[str]:
    """Those of the users who rated, liked, used or dismissed any of the items."""
    conditions: dict[Table, ColumnElement[bool]] = {
        ratings: ratings.c.item_id.in_(item_ids),
        events: events.c.item_id.in_(item_ids) & (events.c.kind != "view"),
    }
    return _having(connection, {*user_ids}, conditions)


def latest_rows(connection: Connection, user_ids: Sequence[str]) -> list[Interaction]:
    """Some users' ratings, and their events without earlier times or values."""
    return [row for query in _ROWS_OF_USERS for row in query.rows(connection, user_ids)]


def _having(
    connection: Connection, user_ids: set[str], conditions: Mapping[Table, ColumnElement[bool]]
) -> set[str]:
    """Those of the users who have a row that meets its table's condition."""
    found = set[str]()
    for table, condition in conditions.items():
        query = KeyedQuery(select(table.c.user_id).where(condition).distinct(), table.c.user_id)
        found.update(row[0] for row in query.rows_once(connection, sorted(user_ids - found)))
    return found


def count_excluded(connection: Connection) -> int:
    rows = (
        select(table.c.user_id).filter_by(user_id=exclusions.c.user_id).exists() for table in TABLES
    )
    return connection.execute(
        select(func.count()).select_from(exclusions).where(or_(*rows))
    ).scalar_one()


def remove(connection: Connection, **keys: str) -> int:
    """Delete the ratings and events of a `user_id` or an `item_id`; return their number."""
    return sum(pairs.remove(connection, table, **keys) for table in TABLES)
