"""Listing, merging and erasing users."""

import math

from pydantic import BaseModel, Field
from sqlalchemy import Connection

from app.clock import without_future_times
from app.core.interactions.rows import Interaction
from app.core.scale import Scale
from app.errors import InvalidInputError
from app.service.context import Context
from app.service.fields import Body, JsonId, Page
from app.service.missing import no_such_user
from app.service.ratings.adding import check_occasions, save
from app.service.ratings.models import User, Users
from app.service.taste.preferences import move_preferences
from app.service.taste.restrictions import move_restrictions
from app.store import (
    bulk,
    events,
    exclusions,
    pairs,
    preferences,
    ratings,
    rebuilds,
    restrictions,
    tallies,
    user_vectors,
    users,
)


class Merge(Body):
    from_user_id: JsonId = Field(
        description="The id that the visitor was stored under.", examples=["cookie-7"]
    )


class Merged(BaseModel):
    """The numbers of rows that a merge moved. All are 0 for an unknown id, as after a retry."""

    ratings: int = Field(description="The visitor's ratings that the account took over.")
    events: int = Field(description="The visitor's events.")
    preferences: int = Field(description="The visitor's preferences that the account took over.")


def list_users(context: Context, page: Page) -> Users:
    with context.database.begin("snapshot") as connection:
        user_ids = users.page(connection, page.limit, page.offset)
        total = tallies.count_users(connection)
        rated, acted = (pairs.count_per_user(connection, one, user_ids) for one in users.TABLES)
    listed = [
        User(user_id=one, rating_count=rated.get(one, 0), event_count=acted.get(one, 0))
        for one in user_ids
    ]
    return Users(users=listed, **page.echo(total))


def erase_user(context: Context, user_id: str) -> None:
    """Remove all that is stored of a user, and queue the rebuild that removes their influence."""

    def erase(connection: Connection, _: Scale) -> None:
        removed = [
            users.remove(connection, user_id=user_id),
            exclusions.remove(connection, user_id),
            preferences.remove(connection, user_id=user_id),
            restrictions.remove(connection, user_id),
        ]
        rebuilds.request(connection, "a user was erased")  # It takes the lock for the vectors.
        removed.append(user_vectors.remove_user(connection, user_id))
        if not any(removed):
            raise no_such_user(user_id)

    context.write([user_id], erase)
    context.database.clear_log()


def merge_users(context: Context, user_id: str, merge: Merge) -> Merged:
    """Move a visitor's rows to an account. An exclusion moves too, or signing in would undo it."""
    visitor = merge.from_user_id
    if visitor == user_id:
        raise InvalidInputError("a user cannot be merged into themselves")

    def move(connection: Connection, _: Scale) -> Merged:
        check_occasions(context, connection, [visitor])  # So that a bot is refused at once.
        moved = _later(connection, visitor, user_id) + events.latest_of_user(connection, visitor)
        saved = save(context, connection, [row._replace(user_id=user_id) for row in moved])
        if saved.events.rows:
            bulk.copy_occasions(connection, visitor, user_id)
            check_occasions(context, connection, [user_id])
        users.remove(connection, user_id=visitor)
        excluded = exclusions.among(connection, [visitor, user_id])
        if exclusions.remove(connection, visitor) and user_id not in excluded:
            exclusions.add(connection, user_id, excluded[visitor])
        move_restrictions(connection, visitor, user_id)
        wishes = move_preferences(connection, visitor, user_id)
        return Merged(ratings=saved.ratings.rows, events=saved.events.rows, preferences=wishes)

    return context.write([user_id, visitor], move)


def _later(connection: Connection, visitor: str, account: str) -> list[Interaction]:
    """Return the visitor's ratings, without those that the account has as late or later."""

    def moment(rating: Interaction) -> float:
        (known,) = without_future_times([rating.timestamp]).tolist()
        return -math.inf if math.isnan(known) else known

    own = {one.item_id: moment(one) for one in ratings.page_of_user(connection, account)}
    return [
        one
        for one in ratings.page_of_user(connection, visitor)
        if one.item_id not in own or moment(one) > own[one.item_id]
    ]
