"""Users' restrictions. The store keeps each user's as JSON text, and does not look into it."""

from collections.abc import Mapping

from sqlalchemy import Connection, delete, select

from app.store.database import upsert
from app.store.schema import restrictions


def of_user(connection: Connection, user_id: str) -> str | None:
    query = select(restrictions.c.filters).filter_by(user_id=user_id)
    filters: str | None = connection.scalar(query)
    return filters


def save(connection: Connection, by_user: Mapping[str, str]) -> None:
    rows = [{"user_id": user_id, "filters": filters} for user_id, filters in by_user.items()]
    upsert(connection, restrictions, rows)


def remove(connection: Connection, user_id: str) -> int:
    """Delete a user's restrictions; return 1 if they had any, and else 0."""
    return connection.execute(delete(restrictions).filter_by(user_id=user_id)).rowcount
