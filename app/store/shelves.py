"""Stored shelves. The store keeps each definition as JSON text, and does not look into it."""

from collections.abc import Iterable, Mapping

from sqlalchemy import Connection, delete, select

from app.store.database import KeyedQuery, upsert
from app.store.schema import shelves

_NAMED = KeyedQuery(select(shelves), shelves.c.name)


def find(connection: Connection, names: Iterable[str]) -> dict[str, str]:
    """The definitions of those of the shelves that are stored, by name."""
    return dict(_NAMED.rows(connection, names))


def find_all(connection: Connection) -> dict[str, str]:
    return dict(connection.execute(select(shelves).order_by(shelves.c.name)).all())


def save(connection: Connection, by_name: Mapping[str, str]) -> None:
    rows = [{"name": name, "definition": definition} for name, definition in by_name.items()]
    upsert(connection, shelves, rows)


def remove(connection: Connection, name: str) -> bool:
    return connection.execute(delete(shelves).filter_by(name=name)).rowcount > 0
