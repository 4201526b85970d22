"""Users, who exist for as long as they have a rating or an event."""

from sqlalchemy import (
    Connection,
    bindparam,
    func,
    null,
    or_,
    select,
    union,
    union_all,
)

from app.core.interactions.rows import Interaction
from app.store import pairs
from app.store.database import HotQuery
from app.store.ratings import ROWS as RATING_ROWS
from app.store.schema import events, exclusions, occasions, ratings

TABLES = (ratings, events)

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
        RATING_ROWS.where(ratings.c.user_id == bindparam("user")),
        select(events, null()).filter_by(user_id=bindparam("user")),
        select(*_LATEST[:3], _LATEST.last_time, _LATEST.value),
        select(*_LATEST[:3], _LATEST.first_time, null()).where(
            _LATEST.first_time < _LATEST.last_time
        ),
    )
)


def interactions(connection: Connection, user_id: str) -> list[Interaction]:
    """A user's ratings and events, in one statement and so as of one moment."""
    return list(map(Interaction._make, _INTERACTIONS.rows(connection, user=user_id)))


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
