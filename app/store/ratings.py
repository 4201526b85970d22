"""Ratings. Writers hold the lock of `state`."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection, bindparam, delete, func, select

from app.store import exclusions, state
from app.store.database import HotQuery, upsert
from app.store.schema import ratings

BATCH = 5000
_OF_USER = HotQuery(select(*list(ratings.c)[1:]).filter_by(user_id=bindparam("user")))
_IN_ORDER = select(ratings).order_by(ratings.c.user_id, ratings.c.item_id)
_PER_USER = select(ratings.c.user_id, func.count()).group_by(ratings.c.user_id)


class Rating(NamedTuple):
    user_id: str
    item_id: str
    rating: float
    timestamp: float | None


def of_user(connection: Connection, user_id: str) -> list[tuple[str, float, float | None]]:
    """Each item id, with its rating and that rating's time."""
    return _OF_USER.rows(connection, user=user_id)


def find(connection: Connection, user_id: str, item_id: str) -> Rating | None:
    row = connection.execute(_IN_ORDER.filter_by(user_id=user_id, item_id=item_id)).first()
    return Rating(*row) if row else None


def page_of_user(connection: Connection, user_id: str, limit: int, offset: int) -> list[Rating]:
    query = _IN_ORDER.filter_by(user_id=user_id).limit(limit).offset(offset)
    return [Rating(*row) for row in connection.execute(query)]


def page_of_item(connection: Connection, item_id: str, limit: int, offset: int) -> list[Rating]:
    """Latest first. It reads the whole table: an index by item would slow every import."""
    query = select(ratings).filter_by(item_id=item_id).limit(limit).offset(offset)
    query = query.order_by(ratings.c.timestamp.desc().nulls_last(), ratings.c.user_id)
    return [Rating(*row) for row in connection.execute(query)]


def page_of_users(connection: Connection, limit: int, offset: int) -> dict[str, int]:
    """User ids in order, each with its number of ratings."""
    query = _PER_USER.order_by(ratings.c.user_id).limit(limit).offset(offset)
    return dict(connection.execute(query).all())


def count(connection: Connection, **matching: str) -> int:
    query = select(func.count()).select_from(ratings).filter_by(**matching)
    return connection.execute(query).scalar_one()


def count_users(connection: Connection) -> int:
    users = select(ratings.c.user_id).distinct().subquery()
    return connection.execute(select(func.count()).select_from(users)).scalar_one()


def exist(connection: Connection) -> bool:
    return connection.execute(select(ratings.c.rating).limit(1)).first() is not None


def value_range(connection: Connection) -> tuple[float, float] | None:
    query = select(func.min(ratings.c.rating), func.max(ratings.c.rating))
    low, high = connection.execute(query).one()
    return None if low is None else (low, high)


def count_per_user(connection: Connection, user_ids: Iterable[str]) -> dict[str, int]:
    """For those of the users who have ratings."""
    wanted = list(user_ids)
    counts: dict[str, int] = {}
    for start in range(0, len(wanted), BATCH):
        query = _PER_USER.where(ratings.c.user_id.in_(wanted[start : start + BATCH]))
        counts.update(connection.execute(query).all())
    return counts


def stream(connection: Connection, *, excluded_too: bool = True) -> Iterator[Sequence[Any]]:
    """All ratings in order, as batches of rows; the caller holds a snapshot."""
    query = (
        _IN_ORDER
        if excluded_too
        else _IN_ORDER.where(ratings.c.user_id.not_in(exclusions.USER_IDS))
    )
    with connection.execute(query.execution_options(yield_per=BATCH)) as rows:
        yield from rows.partitions()


def save(connection: Connection, given: Iterable[Rating]) -> int:
    """Store ratings, of which a pair's last counts; return the number of pairs."""
    latest = {(rating.user_id, rating.item_id): rating._asdict() for rating in given}
    if latest:
        upsert(connection, ratings, list(latest.values()))
        state.count_changes(connection, len(latest))
    return len(latest)


def remove(connection: Connection, **matching: str) -> int:
    """Delete the ratings of a `user_id`, an `item_id` or both; return how many there were."""
    removed = connection.execute(delete(ratings).filter_by(**matching)).rowcount
    state.count_changes(connection, removed)
    return removed
