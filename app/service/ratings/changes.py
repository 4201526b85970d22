"""Adding and removing some of one user's ratings and events in one transaction."""

from functools import partial

from pydantic import BaseModel, Field
from sqlalchemy import Connection

from app.core.interactions.arrival import with_times
from app.core.scale import Scale
from app.service.context import Context
from app.service.fields import MAX_BATCH, MAX_LIMIT, Body
from app.service.ratings.adding import check_counts
from app.service.ratings.events import ItemEvent
from app.service.ratings.models import ItemRating
from app.service.ratings.omissions import LeftOut, Omissions
from app.service.ratings.scale import check_scale
from app.store import events, items, pairs, ratings, schema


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
    limit = context.settings.max_ratings_per_user

    def store(connection: Connection, scale: Scale) -> ChangesStored:
        check_scale([one.rating for one in changes.ratings], scale)
        removed = 0
        if changes.without:
            omissions = Omissions.find(connection, changes.without)
            removed += _remove_ratings(connection, user_id, omissions)
            removed += _remove_events(connection, user_id, omissions, limit)
        rows = with_times(sent, partial(events.recent, connection))
        new_ratings = [
            ratings.Rating(user_id, one.item_id, one.rating, row.timestamp)
            for one, row in zip(changes.ratings, rows, strict=False)
        ]
        new_events = rows[len(new_ratings) :]
        rated = ratings.save(connection, new_ratings, limit)
        acted = events.save(connection, new_events, limit)
        check_counts(context, rated.rows_per_user)
        check_counts(context, acted.rows_per_user, "events")
        items.ensure(connection, dict.fromkeys(row.item_id for row in rows))
        return ChangesStored(ratings=rated.rows, events=acted.rows, removed=removed)

    return context.write([user_id], store)


def _remove_ratings(connection: Connection, user_id: str, omissions: Omissions) -> int:
    stored = ratings.page_of_user(connection, user_id)
    gone = [one.item_id for one in stored if omissions.cover(one.item_id, "rating", one.timestamp)]
    for item_id in gone:
        pairs.remove(connection, schema.ratings, user_id=user_id, item_id=item_id)
    return len(gone)


def _remove_events(connection: Connection, user_id: str, omissions: Omissions, limit: int) -> int:
    """Delete each item and kind that loses an event, and store its other days again."""
    affected, kept = set(), []
    for one in events.of_user(connection, user_id):
        if omissions.cover(one.item_id, one.kind, one.timestamp):
            affected.add((one.item_id, one.kind))
        else:
            kept.append(one)
    for item_id, kind in sorted(affected):
        pairs.remove(connection, schema.events, user_id=user_id, item_id=item_id, kind=kind)
    events.save(connection, [one for one in kept if (one.item_id, one.kind) in affected], limit)
    return len(affected)
