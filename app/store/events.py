"""Queries on events. One row keeps the latest time for a user, an item and a kind."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import Connection, select

from app.core.events import EventKind
from app.store import bulk
from app.store.schema import events


class Event(NamedTuple):
    user_id: str
    item_id: str
    kind: EventKind
    timestamp: float | None


def page(
    connection: Connection, limit: int | None = None, offset: int = 0, **keys: str
) -> list[Event]:
    """A page of events, latest first."""
    order = events.c.timestamp.desc().nulls_last(), events.c.item_id, events.c.kind
    query = select(events).filter_by(**keys).order_by(*order).limit(limit).offset(offset)
    return [Event(*row) for row in connection.execute(query)]


def save(connection: Connection, given: Iterable[Event], limit: int) -> bulk.Saved:
    by_time = sorted(given, key=lambda one: -math.inf if one.timestamp is None else one.timestamp)
    latest = {one[:3]: one for one in by_time}
    return bulk.write_rows(connection, events, [latest[key] for key in sorted(latest)], limit)
