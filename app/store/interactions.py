"""Writing and deleting interactions. This is where each goes to its table, by its kind."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection, Table

from app.core.interactions.columns import Columns
from app.core.interactions.rows import RATING, Interaction, Kind
from app.store import bulk, events, pairs, ratings, schema


class Saved(NamedTuple):
    """What a write did to each of the two tables."""

    ratings: bulk.Saved
    events: bulk.Saved


def save(connection: Connection, rows: Sequence[Interaction], limit: int) -> Saved:
    """Store a request's rows, and count those of the users who may now be past the `limit`."""
    return Saved(
        ratings.save(connection, [row for row in rows if row.kind == "rating"], limit),
        events.save(connection, [row for row in rows if row.kind != "rating"], limit),
    )


def merge(connection: Connection, part: Columns) -> tuple[Table, bulk.Merged]:
    """Store a part of an import, which has only ratings or only events. Return its table too."""
    if part.kinds[0] == RATING:
        return schema.ratings, ratings.merge(connection, part)
    return schema.events, events.merge(connection, part)


def of_user(connection: Connection, user_id: str, item_ids: Sequence[str]) -> list[Interaction]:
    """All that is stored of a user on some items, for a write that removes some of it."""
    wanted = {*item_ids}
    rated = [row for row in ratings.page_of_user(connection, user_id) if row.item_id in wanted]
    return rated + events.of_user(connection, user_id, item_ids)


def remove(connection: Connection, user_id: str, item_id: str, kind: Kind) -> None:
    """Delete a rating, or all events of one kind."""
    if kind == "rating":
        pairs.remove(connection, schema.ratings, user_id=user_id, item_id=item_id)
    else:
        pairs.remove(connection, schema.events, user_id=user_id, item_id=item_id, kind=kind)
