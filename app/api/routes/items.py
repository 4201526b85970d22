"""The item catalog."""

from typing import Annotated

from fastapi import APIRouter, Query

from app.api.direct import DirectRoute
from app.api.leaving import UNTIL_THE_CLIENT_LEAVES
from app.api.paths import ItemId
from app.api.routes import AppContext
from app.service.answers import exposure, lists
from app.service.answers.exposure import Exposure
from app.service.answers.queries import ExposureQuery, ShelfQuery
from app.service.answers.responses import SimilarItems, Trending
from app.service.catalog import items
from app.service.catalog.models import (
    ItemFields,
    ItemPatch,
    Items,
    ItemSearch,
    Neighbors,
    StoredItem,
)
from app.service.fields import Page

router = APIRouter(tags=["items"])
direct = APIRouter(tags=["items"], route_class=DirectRoute)


@router.get("/items")
def search_items(context: AppContext, query: Annotated[ItemSearch, Query()]) -> Items:
    """Items with all the words of `q` in their title or id, filtered; best known first."""
    return items.search_items(context, query)


@router.put("/items/{item_id}")
def put_item(context: AppContext, item_id: ItemId, fields: ItemFields) -> StoredItem:
    """Create an item, or change the given fields. Rating an item also creates it."""
    return items.put_item(context, item_id, fields)


@router.patch("/items/{item_id}")
def patch_item(context: AppContext, item_id: ItemId, patch: ItemPatch) -> StoredItem:
    """Change some fields of an existing item. Unlike `PUT`, this merges its attributes."""
    return items.patch_item(context, item_id, patch)


@router.get("/items/{item_id}")
def get_item(context: AppContext, item_id: ItemId) -> StoredItem:
    """One item, hidden or not."""
    return items.get_item(context, item_id)


@router.delete("/items/{item_id}", status_code=204)
def delete_item(context: AppContext, item_id: ItemId) -> None:
    """Remove an item and all its ratings and events. To keep those, hide it instead."""
    items.delete_item(context, item_id)


@router.get("/items/{item_id}/neighbors")
def list_neighbors(
    context: AppContext, item_id: ItemId, page: Annotated[Page, Query()]
) -> Neighbors:
    """The items that people rate most like this one."""
    return items.list_neighbors(context, item_id, page)


@direct.get("/items/{item_id}/similar")
def list_similar_items(
    context: AppContext, item_id: ItemId, query: Annotated[ShelfQuery, Query()]
) -> SimilarItems:
    """More like this, for nobody in particular: by audience, by ratings, and by content."""
    return lists.similar_items(context, item_id, query)


@direct.get("/trending")
def list_trending(context: AppContext, query: Annotated[ShelfQuery, Query()]) -> Trending:
    """What was rising at the last rebuild, and after that what is most chosen."""
    return lists.trending(context, query)


@router.get("/exposure", dependencies=[UNTIL_THE_CLIENT_LEAVES])
def list_exposure(context: AppContext, query: Annotated[ExposureQuery, Query()]) -> Exposure:
    """The items that are recommended to the most people, in an even sample of the users."""
    return exposure.exposure(context, query)
