"""Users, who exist for as long as they have a rating or an event."""

from operator import itemgetter

from sqlalchemy import Connection, bindparam, func, null, or_, select, union, union_all

from app.core.events import EventKind
from app.store import pairs
from app.store.database import HotQuery
from app.store.schema import events, exclusions, occasions, ratings

TABLES = (ratings, events)

Interaction = tuple[str, float | None, EventKind | None, float | None]
"""An item id; a rating, or an event's value; the kind of event, or None; and the time."""

MAX_OCCASIONS = 10_000
"""A request reads only so many of a user's latest repeats and values."""

_LATEST = (
    select(occasions)
    .filter_by(user_id=bindparam("user"))
    .order_by(occasions.c.day.desc())
    .suffix_with(f"LIMIT {MAX_OCCASIONS}")
    .subquery()
    .c
)
_INTERACTIONS = HotQuery(
    union_all(
        select(ratings.c.item_id, ratings.c.rating, null(), ratings.c.timestamp).filter_by(
            user_id=bindparam("user")
        ),
        select(events.c.item_id, null(), events.c.kind, events.c.timestamp).filter_by(
            user_id=bindparam("user")
        ),
        select(_LATEST.item_id, _LATEST.value, _LATEST.kind, _LATEST.last_time),
        select(_LATEST.item_id, null(), _LATEST.kind, _LATEST.first_time).where(
            _LATEST.first_time < _LATEST.last_time
        ),
    )
)


def interactions(connection: Connection, user_id: str) -> list[Interaction]:
    """A user's ratings and then their events, in one statement and so as of one moment."""
    rows = _INTERACTIONS.rows(connection, user=user_id)
    return (
        sorted(rows, key=lambda row: row[2] is not None) if any(map(itemgetter(2), rows)) else rows
    )


def exists(connection: Connection, user_id: str) -> bool:
    queries = (select(table.c.user_id).filter_by(user_id=user_id).limit(1) for table in TABLES)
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
