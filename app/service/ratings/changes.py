"""Adding and removing some of what is stored of one user, in one transaction."""

from pydantic import BaseModel, Field
from sqlalchemy import Connection

from app.core.scale import Scale
from app.service.context import Context
from app.service.fields import MAX_BATCH, MAX_LIMIT, Body
from app.service.ratings.adding import save, save_sent
from app.service.ratings.events import ItemEvent
from app.service.ratings.models import ItemRating
from app.service.ratings.omissions import LeftOut, Omissions
from app.service.taste.preferences import (
    MAX_PREFERENCES,
    ItemPreference,
    as_rows,
    save_sent_preferences,
)
from app.service.taste.restrictions import Restrictions, save_restrictions
from app.store import interactions, preferences


class Changes(Body):
    """The body that a copy of the user takes, but for `copy_of`."""

    ratings: list[ItemRating] = Field(default=[], max_length=MAX_BATCH)
    events: list[ItemEvent] = Field(default=[], max_length=MAX_BATCH)
    preferences: list[ItemPreference] = Field(default=[], max_length=MAX_PREFERENCES)
    restrictions: Restrictions | None = Field(
        default=None, description="If given, these replace the user's."
    )
    without: list[LeftOut] = Field(
        default=[],
        max_length=MAX_LIMIT,
        description="The ratings, events and preferences to remove, before the others are added.",
    )


class ChangesStored(BaseModel):
    ratings: int = Field(description="The distinct items that were rated.")
    events: int = Field(description="The events' distinct combinations of item and kind.")
    preferences: int = Field(description="The distinct items that got a preference.")
    removed: int = Field(
        description="The ratings and preferences that were removed, and the combinations of item "
        "and kind that lost events."
    )


def store_changes(context: Context, user_id: str, changes: Changes) -> ChangesStored:
    given: list[ItemRating | ItemEvent] = [*changes.ratings, *changes.events]
    sent = [one.as_row(user_id) for one in given]

    wishes = as_rows(user_id, changes.preferences)

    def store(connection: Connection, scale: Scale) -> ChangesStored:
        removed = 0
        if changes.without:
            omissions = Omissions.find(connection, changes.without)
            removed += _remove_interactions(context, connection, user_id, omissions)
            removed += _remove_preferences(connection, user_id, omissions)
        saved = save_sent(context, sent, connection, scale).saved
        save_sent_preferences(connection, wishes)
        if changes.restrictions is not None:
            save_restrictions(connection, user_id, changes.restrictions)
        return ChangesStored(
            ratings=saved.ratings.rows,
            events=saved.events.rows,
            preferences=len(wishes),
            removed=removed,
        )

    return context.write([user_id], store)


def _remove_interactions(
    context: Context, connection: Connection, user_id: str, omissions: Omissions
) -> int:
    """Delete each item and kind that loses a row, store its other days again, and count them."""
    affected, kept = set(), []
    named = sorted({item_id for item_id, _ in omissions.days})
    for row in interactions.of_user(connection, user_id, named):
        if omissions.cover(row.item_id, row.kind, row.timestamp):
            affected.add((row.item_id, row.kind))
        else:
            kept.append(row)
    for item_id, kind in sorted(affected):
        interactions.remove(connection, user_id, item_id, kind)
    save(context, connection, [row for row in kept if (row.item_id, row.kind) in affected])
    return len(affected)


def _remove_preferences(connection: Connection, user_id: str, omissions: Omissions) -> int:
    return sum(
        preferences.remove(connection, user_id=user_id, item_id=row.item_id)
        for row in preferences.of_user(connection, user_id)
        if omissions.cover(row.item_id, "preference", row.timestamp)
    )
