"""Storing, listing and deleting events."""

from pydantic import BaseModel, Field
from sqlalchemy import Connection

from app.clock import stamped
from app.core.events import EventKind
from app.core.scale import Scale
from app.errors import NotFoundError
from app.service.context import Context
from app.service.fields import MAX_BATCH, Body, JsonId, Named, Page, Paged, Timestamp
from app.service.ratings.adding import add
from app.service.ratings.records import no_such_user
from app.store import events, items, pairs, schema, users
from app.text import quoted


class ItemEvent(Body):
    item_id: JsonId
    kind: EventKind = Field(
        description="`view` is a weak interest. `like` (saved, in the cart) and `use` (bought, "
        "read, watched) are strong ones, and `dismiss` is against; those leave the user's lists."
    )
    timestamp: Timestamp = None


class UserEvent(ItemEvent):
    user_id: JsonId


class EventBatch(Body):
    """Stored all or not at all. A repeated event keeps its latest time, so a retry is safe."""

    events: list[UserEvent] = Field(max_length=MAX_BATCH)


class EventsStored(BaseModel):
    stored: int = Field(description="The number of distinct events in the batch.")


class StoredEvent(Named):
    user_id: str = Field(examples=["15"])
    kind: EventKind
    timestamp: float | None = Field(description="Its latest time; null if a file had none.")


class EventPage(Page):
    kind: EventKind | None = Field(default=None, description="Only events of this kind.")


class UserEvents(Paged):
    user_id: str
    events: list[StoredEvent] = Field(description="Latest first.")


async def record_events(context: Context, batch: EventBatch) -> EventsStored:
    times = stamped([one.timestamp for one in batch.events])
    rows = [
        events.Event(one.user_id, one.item_id, one.kind, moment)
        for one, moment in zip(batch.events, times, strict=True)
    ]
    await add(context, schema.events, rows)
    return EventsStored(stored=len({row[:3] for row in rows}))


def list_events(context: Context, user_id: str, page: EventPage) -> UserEvents:
    keys = _keys(page.kind, user_id=user_id)
    with context.database.begin("snapshot") as connection:
        if not users.exists(connection, user_id):
            raise no_such_user(user_id)
        total = pairs.count(connection, schema.events, **keys)
        rows = events.page(connection, page.limit, page.offset, **keys)
        titles = items.titles(connection, [row.item_id for row in rows])
    listed = [StoredEvent(**row._asdict(), title=titles.get(row.item_id)) for row in rows]
    return UserEvents(user_id=user_id, events=listed, **page.echo(total))


def delete_events(context: Context, user_id: str, item_id: str, kind: EventKind | None) -> None:
    keys = _keys(kind, user_id=user_id, item_id=item_id)

    def delete(connection: Connection, _: Scale) -> None:
        if not pairs.remove(connection, schema.events, **keys):
            raise NotFoundError(
                f"the user {quoted(user_id)} has no {kind or 'event'} of the item {quoted(item_id)}"
            )

    context.write([user_id], delete)


def _keys(kind: EventKind | None, **keys: str) -> dict[str, str]:
    return keys | {"kind": kind} if kind else keys
