"""Adding and removing some of one user's ratings and events in one transaction."""

from pydantic import BaseModel, Field
from sqlalchemy import Connection

from app.core.scale import Scale
from app.service.context import Context
from app.service.fields import MAX_BATCH, MAX_LIMIT, Body
from app.service.ratings.adding import save, save_sent
from app.service.ratings.events import ItemEvent
from app.service.ratings.models import ItemRating
from app.service.ratings.omissions import LeftOut, Omissions
from app.store import interactions


class Changes(Body):
    """The body that a copy of the user takes, but for `copy_of`."""

    ratings: list[ItemRating] = Field(default=[], max_length=MAX_BATCH)
    events: list[ItemEvent] = Field(default=[], max_length=MAX_BATCH)
    without: list[LeftOut] = Field(
        default=[],
        max_length=MAX_LIMIT,
        description="The ratings and events to remove, before the others are added.",
    )


class ChangesStored(BaseModel):
    ratings: int = Field(description="The distinct items that were rated.")
    events: int = Field(description="The events' distinct combinations of item and kind.")
    removed: int = Field(
        description="The ratings that were removed, and the combinations of item and kind that "
        "lost events."
    )


def store_changes(context: Context, user_id: str, changes: Changes) -> ChangesStored:
    given: list[ItemRating | ItemEvent] = [*changes.ratings, *changes.events]
    sent = [one.as_row(user_id) for one in given]

    def store(connection: Connection, scale: Scale) -> ChangesStored:
        removed = _remove(context, connection, user_id, changes.without) if changes.without else 0
        saved = save_sent(context, sent, connection, scale).saved
        return ChangesStored(ratings=saved.ratings.rows, events=saved.events.rows, removed=removed)

    return context.write([user_id], store)


def _remove(context: Context, connection: Connection, user_id: str, without: list[LeftOut]) -> int:
    """Delete each item and kind that loses a row, store its other days again, and count them."""
    omissions = Omissions.find(connection, without)
    affected, kept = set(), []
    for row in interactions.of_user(connection, user_id):
        if omissions.cover(row.item_id, row.kind, row.timestamp):
            affected.add((row.item_id, row.kind))
        else:
            kept.append(row)
    for item_id, kind in sorted(affected):
        interactions.remove(connection, user_id, item_id, kind)
    save(context, connection, [row for row in kept if (row.item_id, row.kind) in affected])
    return len(affected)
