"""A user's preferences and restrictions."""

from fastapi import APIRouter

from app.api.paths import ItemId, UserId
from app.api.routes import AppContext
from app.service.taste import preferences, restrictions
from app.service.taste.preferences import NewPreference, StoredPreference, UserPreferences
from app.service.taste.restrictions import Restrictions, UserRestrictions

router = APIRouter(tags=["taste"])


@router.put("/users/{user_id}/preferences/{item_id}")
def put_preference(
    context: AppContext, user_id: UserId, item_id: ItemId, preference: NewPreference
) -> StoredPreference:
    """Ask for more, or less, of the interest that an item belongs to. No rating changes."""
    return preferences.put_preference(context, user_id, item_id, preference)


@router.delete("/users/{user_id}/preferences/{item_id}", status_code=204)
def delete_preference(context: AppContext, user_id: UserId, item_id: ItemId) -> None:
    """Undo one preference."""
    preferences.delete_preference(context, user_id, item_id)


@router.get("/users/{user_id}/preferences")
def list_preferences(context: AppContext, user_id: UserId) -> UserPreferences:
    """All of the user's preferences, the latest first."""
    return preferences.list_preferences(context, user_id)


@router.put("/users/{user_id}/restrictions")
def put_restrictions(context: AppContext, user_id: UserId, given: Restrictions) -> UserRestrictions:
    """Replace the user's restrictions. No answer for them names an item that fails these."""
    return restrictions.put_restrictions(context, user_id, given)


@router.get("/users/{user_id}/restrictions")
def get_restrictions(context: AppContext, user_id: UserId) -> UserRestrictions:
    """The user's restrictions; empty lists if they have none."""
    return restrictions.get_restrictions(context, user_id)


@router.delete("/users/{user_id}/restrictions", status_code=204)
def delete_restrictions(context: AppContext, user_id: UserId) -> None:
    """Lift all of the user's restrictions."""
    restrictions.delete_restrictions(context, user_id)
