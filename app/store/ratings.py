"""Queries on ratings."""

from collections.abc import Iterable
from typing import Any

from sqlalchemy import Connection, Select, func, literal_column, select

from app.core.interactions.columns import Columns
from app.core.interactions.precedence import latest_ratings
from app.core.interactions.rows import Interaction
from app.store import bulk
from app.store.schema import ratings

ROWS: Select[*tuple[Any, ...]] = select(
    ratings.c.user_id,
    ratings.c.item_id,
    literal_column("'rating'"),
    ratings.c.timestamp,
    ratings.c.rating,
)
"""A query for the ratings, with the fields of `Interaction`."""


def find(connection: Connection, user_id: str, item_id: str) -> Interaction | None:
    query = ROWS.where(ratings.c.user_id == user_id, ratings.c.item_id == item_id)
    row = connection.execute(query).first()
    return Interaction(*row) if row else None


def page_of_user(
    connection: Connection, user_id: str, limit: int | None = None, offset: int = 0
) -> list[Interaction]:
    query = ROWS.where(ratings.c.user_id == user_id).order_by(ratings.c.item_id)
    return [Interaction(*row) for row in connection.execute(query.limit(limit).offset(offset))]


def page_of_items(
    connection: Connection, item_ids: list[str], limit: int, offset: int
) -> list[Interaction]:
    """A page of some items' ratings, latest first."""
    query = ROWS.where(ratings.c.item_id.in_(item_ids))
    query = query.order_by(ratings.c.timestamp.desc().nulls_last(), *ratings.primary_key)
    return [Interaction(*row) for row in connection.execute(query.limit(limit).offset(offset))]


def exist(connection: Connection) -> bool:
    return connection.execute(select(ratings.c.rating).limit(1)).first() is not None


def value_range(connection: Connection) -> tuple[float, float] | None:
    query = select(func.min(ratings.c.rating), func.max(ratings.c.rating))
    low, high = connection.execute(query).one()
    return None if low is None else (low, high)


def save(connection: Connection, given: Iterable[Interaction], limit: int) -> bulk.Saved:
    """Store ratings. Of several for one user and item, the last counts."""
    latest = {rating[:2]: rating for rating in given}
    rows = [(*key, latest[key].value, latest[key].timestamp) for key in sorted(latest)]
    return bulk.write_rows(connection, ratings, rows, limit, always=True)


def merge(connection: Connection, part: Columns) -> bulk.Merged:
    """Store a part of an import. A stored rating with a later time stays."""
    users, items, _, times, values = part.take(latest_ratings(part.pair_keys, part.times))
    return bulk.merge(
        connection, ratings, (users.listed(), items.listed(), values.tolist(), times.tolist())
    )
