"""Views, likes, uses and dismissals."""

from typing import Annotated

from fastapi import APIRouter, Query

from app.api.direct import DirectRoute
from app.api.paths import ItemId, UserId
from app.api.routes import AppContext
from app.core.interactions.rows import EventKind
from app.service.ratings import events
from app.service.ratings.events import EventBatch, EventPage, EventsStored, ItemEvents, UserEvents

router = APIRouter(tags=["events"])
direct = APIRouter(tags=["events"], route_class=DirectRoute)

Kind = Annotated[EventKind | None, Query(description="Only the event of this kind.")]


@direct.post("/events")
async def post_events(context: AppContext, batch: EventBatch) -> EventsStored:
    """Store a batch of events, all or nothing. The users' very next answers reflect them."""
    return await events.record_events(context, batch)


@router.get("/users/{user_id}/events")
def list_events(
    context: AppContext, user_id: UserId, page: Annotated[EventPage, Query()]
) -> UserEvents:
    """The user's events, latest first."""
    return events.list_events(context, user_id, page)


@router.get("/items/{item_id}/events")
def list_item_events(
    context: AppContext, item_id: ItemId, page: Annotated[EventPage, Query()]
) -> ItemEvents:
    """Who viewed, liked, used or dismissed the item, and when; latest first."""
    return events.list_item_events(context, item_id, page)


@router.delete("/users/{user_id}/events/{item_id}", status_code=204)
def delete_events(context: AppContext, user_id: UserId, item_id: ItemId, kind: Kind = None) -> None:
    """Remove the user's events on one item, as when it leaves the cart."""
    events.delete_events(context, user_id, item_id, kind)
