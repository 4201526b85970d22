"""Storing, listing and deleting events."""

import asyncio
from typing import Annotated

from pydantic import BaseModel, Field
from sqlalchemy import Connection

from app.core.interactions.rows import MAX_VALUE, EventKind, Interaction
from app.core.scale import Scale
from app.errors import NotFoundError
from app.service.context import Context
from app.service.fields import MAX_BATCH, Body, JsonId, Named, Number, Page, Paged, Shelf, Timestamp
from app.service.missing import no_such_user
from app.service.ratings.accounts import with_variants
from app.service.ratings.adding import add
from app.service.shelf_counts import control_name, count_events
from app.service.shelves.stored import find_shelves
from app.store import events, exclusions, items, pairs, schema, users, variants
from app.text import quoted


class ItemEvent(Body):
    item_id: JsonId
    kind: EventKind = Field(
        description="`view` is a weak interest. `like` (saved, in the cart) and `use` (bought, "
        "read, watched) are strong ones, and `dismiss` is against; those leave the user's lists."
    )
    timestamp: Timestamp = None
    value: Annotated[Number, Field(ge=0, le=MAX_VALUE)] | None = Field(
        default=None,
        description="Hours, a quantity or the like, in any one unit. A day's largest counts.",
    )

    def as_row(self, user_id: str) -> Interaction:
        return Interaction(user_id, self.item_id, self.kind, self.timestamp, self.value)


class UserEvent(ItemEvent):
    user_id: JsonId
    shelf: Shelf = None


class EventBatch(Body):
    """Events that are stored all or not at all. A retry is safe: a day's repeats count once."""

    events: list[UserEvent] = Field(max_length=MAX_BATCH)


class EventsStored(BaseModel):
    stored: int = Field(description="The batch's distinct combinations of user, item and kind.")


class StoredEvent(Named):
    user_id: str = Field(examples=["15"])
    product_id: str = Field(
        description="The item's product if it is a variant, or else its own id."
    )
    kind: EventKind
    timestamp: float | None = Field(description="Its latest time; null if a file had none.")
    first_timestamp: float | None = Field(description="Its earliest time.")
    occasions: int = Field(description="The days on which it happened.", examples=[5])
    value: float | None = Field(description="The sum of those days' values.")
    days: list[float] = Field(description="Its last time on each day in UTC, latest first.")


class ListedEvent(StoredEvent):
    event_count: int = Field(description="All of this user's events.", examples=[21])
    excluded: bool = Field(description="Whether rebuilds leave this user out.")


class EventPage(Page):
    kind: EventKind | None = Field(default=None, description="Only events of this kind.")

    def among(self, **values: list[str]) -> dict[str, list[str]]:
        return values | {"kind": [self.kind]} if self.kind else values


class UserEvents(Paged):
    user_id: str
    events: list[StoredEvent] = Field(description="Latest first.")


class ItemEvents(Paged):
    item_id: str
    events: list[ListedEvent] = Field(description="Latest first, with those of its variants.")
    user_count: int = Field(
        description="The different users in all pages. `total` counts each variant and kind."
    )


async def record_events(context: Context, batch: EventBatch) -> EventsStored:
    rows = [one.as_row(one.user_id) for one in batch.events]
    from_shelves = [one for one in batch.events if one.shelf]
    counted = await asyncio.to_thread(_by_group, context, from_shelves) if from_shelves else []
    await add(context, rows)
    count_events(counted)
    return EventsStored(stored=len({row[:3] for row in rows}))


def _by_group(context: Context, sent: list[UserEvent]) -> list[tuple[str, EventKind]]:
    """Each event's kind, with its shelf's name; or the control group's, if its user is in that."""
    with context.database.connect() as connection:
        definitions = find_shelves(context, connection, (one.shelf for one in sent if one.shelf))
    counted = []
    for event in sent:
        name = event.shelf or ""
        if name in definitions and definitions[name].has_in_control(name, event.user_id):
            name = control_name(name)
        counted.append((name, event.kind))
    return counted


def list_events(context: Context, user_id: str, page: EventPage) -> UserEvents:
    with context.database.begin("snapshot") as connection:
        if not users.exists(connection, user_id):
            raise no_such_user(user_id)
        among = page.among(user_id=[user_id])
        total = pairs.count(connection, schema.events, **among)
        listed = _page(connection, page, among)
    return UserEvents(user_id=user_id, events=listed, **page.echo(total))


def list_item_events(context: Context, item_id: str, page: EventPage) -> ItemEvents:
    with context.database.begin("snapshot") as connection:
        among = page.among(item_id=with_variants(connection, item_id))
        total, user_count = pairs.count_with_users(connection, schema.events, **among)
        found = _page(connection, page, among)
        counts = pairs.count_per_user(connection, schema.events, {one.user_id for one in found})
        excluded = exclusions.among(connection, list(counts))
    listed = [
        ListedEvent(**vars(one), event_count=counts[one.user_id], excluded=one.user_id in excluded)
        for one in found
    ]
    return ItemEvents(item_id=item_id, events=listed, user_count=user_count, **page.echo(total))


def delete_events(context: Context, user_id: str, item_id: str, kind: EventKind | None) -> None:
    keys = {"user_id": user_id, "item_id": item_id} | ({"kind": kind} if kind else {})

    def delete(connection: Connection, _: Scale) -> None:
        if not pairs.remove(connection, schema.events, **keys):
            raise NotFoundError(
                f"the user {quoted(user_id)} has no {kind or 'event'} of the item {quoted(item_id)}"
            )

    context.write([user_id], delete)


def _page(connection: Connection, page: Page, among: dict[str, list[str]]) -> list[StoredEvent]:
    rows = events.page(connection, page.limit, page.offset, **among)
    item_ids = {row.item_id for row in rows}
    titles = items.titles(connection, item_ids)
    products = variants.products_among(connection, item_ids)
    return [
        StoredEvent(
            **row._asdict(), title=titles.get(row.item_id), product_id=products[row.item_id]
        )
        for row in rows
    ]
