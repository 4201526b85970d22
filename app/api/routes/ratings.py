"""Ratings, users and the scale."""

from typing import Annotated

from fastapi import APIRouter, Query

from app.api.direct import DirectRoute
from app.api.paths import ItemId, UserId
from app.api.routes import AppContext
from app.service.fields import Page
from app.service.ratings import accounts, changes, records, users
from app.service.ratings.changes import Changes, ChangesStored
from app.service.ratings.models import (
    BatchResult,
    Exclusion,
    Exclusions,
    ItemRatings,
    NewRating,
    RatingBatch,
    RatingScale,
    StoredRating,
    UserRatings,
    Users,
)
from app.service.ratings.scale import change_scale, current_scale
from app.service.ratings.users import Merge, Merged

router = APIRouter(tags=["ratings"])
direct = APIRouter(tags=["ratings"], route_class=DirectRoute)


@direct.put("/users/{user_id}/ratings/{item_id}")
async def put_rating(
    context: AppContext, user_id: UserId, item_id: ItemId, rating: NewRating
) -> StoredRating:
    """Store or replace a rating. The user's very next answer reflects it."""
    return await records.rate(context, user_id, item_id, rating)


@router.get("/users/{user_id}/ratings/{item_id}")
def get_rating(context: AppContext, user_id: UserId, item_id: ItemId) -> StoredRating:
    """One stored rating."""
    return records.get_rating(context, user_id, item_id)


@router.delete("/users/{user_id}/ratings/{item_id}", status_code=204)
def delete_rating(context: AppContext, user_id: UserId, item_id: ItemId) -> None:
    """Remove one rating."""
    records.delete_rating(context, user_id, item_id)


@router.get("/users/{user_id}/ratings")
def list_ratings(
    context: AppContext, user_id: UserId, page: Annotated[Page, Query()]
) -> UserRatings:
    """The user's ratings, by item id."""
    return records.list_ratings(context, user_id, page)


@router.post("/ratings")
async def post_ratings(context: AppContext, batch: RatingBatch) -> BatchResult:
    """Store a batch of ratings, all or nothing."""
    return await records.rate_many(context, batch)


@router.get("/users")
def list_users(context: AppContext, page: Annotated[Page, Query()]) -> Users:
    """Everyone who has a rating or an event, by id."""
    return users.list_users(context, page)


@router.delete("/users/{user_id}", status_code=204)
def erase_user(context: AppContext, user_id: UserId) -> None:
    """Remove all that is stored of the user now, and queue a rebuild without them."""
    users.erase_user(context, user_id)


@router.post("/users/{user_id}/changes")
def store_changes(context: AppContext, user_id: UserId, given: Changes) -> ChangesStored:
    """Store the changes that were tried with `copy_of`, all or nothing. A retry is safe."""
    return changes.store_changes(context, user_id, given)


@router.post("/users/{user_id}/merge")
def merge_users(context: AppContext, user_id: UserId, merge: Merge) -> Merged:
    """Move all that is stored of a visitor to this account; the later rating wins."""
    return users.merge_users(context, user_id, merge)


@router.get("/items/{item_id}/ratings")
def list_item_ratings(
    context: AppContext, item_id: ItemId, page: Annotated[Page, Query()]
) -> ItemRatings:
    """Who rated the item, and when; latest first."""
    return accounts.list_item_ratings(context, item_id, page)


@router.put("/users/{user_id}/exclusion")
def exclude_user(context: AppContext, user_id: UserId) -> Exclusion:
    """Leave the user out of rebuilds, and queue one. Their ratings and own answers stay."""
    return accounts.exclude_user(context, user_id)


@router.delete("/users/{user_id}/exclusion", status_code=204)
def include_user(context: AppContext, user_id: UserId) -> None:
    """Let rebuilds learn from the user again, and queue one."""
    accounts.include_user(context, user_id)


@router.get("/exclusions")
def list_exclusions(context: AppContext, page: Annotated[Page, Query()]) -> Exclusions:
    """The users that rebuilds leave out, by id."""
    return accounts.list_exclusions(context, page)


@router.get("/scale")
def get_scale(context: AppContext) -> RatingScale:
    """The rating scale: 1 to 5 until it is set."""
    return current_scale(context)


@router.put("/scale")
def put_scale(context: AppContext, scale: RatingScale) -> RatingScale:
    """Set the rating scale. One that stored ratings fall outside is refused."""
    return change_scale(context, scale)
