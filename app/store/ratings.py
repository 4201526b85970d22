"""Queries on ratings."""

from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from app.store import bulk
from app.store.schema import ratings


class Rating(NamedTuple):
    user_id: str
    item_id: str
    rating: float
    timestamp: float | None


def find(connection: Connection, user_id: str, item_id: str) -> Rating | None:
    row = connection.execute(select(ratings).filter_by(user_id=user_id, item_id=item_id)).first()
    return Rating(*row) if row else None


def page_of_user(
    connection: Connection, user_id: str, limit: int | None = None, offset: int = 0
) -> list[Rating]:
    query = select(ratings).filter_by(user_id=user_id).order_by(ratings.c.item_id)
    return [Rating(*row) for row in connection.execute(query.limit(limit).offset(offset))]


def page_of_items(
    connection: Connection, item_ids: list[str], limit: int, offset: int
) -> list[Rating]:
    """A page of some items' ratings, latest first."""
    query = select(ratings).where(ratings.c.item_id.in_(item_ids))
    query = query.order_by(ratings.c.timestamp.desc().nulls_last(), *ratings.primary_key)
    return [Rating(*row) for row in connection.execute(query.limit(limit).offset(offset))]


def exist(connection: Connection) -> bool:
    return connection.execute(select(ratings.c.rating).limit(1)).first() is not None


def value_range(connection: Connection) -> tuple[float, float] | None:
    query = select(func.min(ratings.c.rating), func.max(ratings.c.rating))
    low, high = connection.execute(query).one()
    return None if low is None else (low, high)


def save(connection: Connection, given: Iterable[Rating], limit: int) -> bulk.Saved:
    """Store ratings. Of several for one user and item, the last counts."""
    latest = {rating[:2]: rating for rating in given}
    rows = [latest[key] for key in sorted(latest)]
    return bulk.write_rows(connection, ratings, rows, limit, always=True)
