"""Storing, listing and erasing ratings."""

import math
import time
from collections.abc import Mapping

from sqlalchemy import Connection

from app.clock import on_arrival
from app.core.scale import Scale
from app.errors import InvalidInputError, NotFoundError
from app.service.context import Context
from app.service.fields import Page
from app.service.ratings.models import (
    BatchResult,
    NewRating,
    RatingBatch,
    StoredRating,
    User,
    UserRating,
    UserRatings,
    Users,
)
from app.service.ratings.scale import check_scale
from app.store import exclusions, items, ratings, rebuilds
from app.text import quoted


def rate(context: Context, user_id: str, item_id: str, given: NewRating) -> StoredRating:
    rating = UserRating(user_id=user_id, item_id=item_id, **given.model_dump())
    with context.writing() as (connection, now):
        _store(context, connection, now.scale, [rating])
        return _find(connection, user_id, item_id)


def rate_many(context: Context, batch: RatingBatch) -> BatchResult:
    with context.writing() as (connection, now):
        return BatchResult(stored=_store(context, connection, now.scale, batch.ratings))


def get_rating(context: Context, user_id: str, item_id: str) -> StoredRating:
    with context.database.connect() as connection:
        return _find(connection, user_id, item_id)


def delete_rating(context: Context, user_id: str, item_id: str) -> None:
    with context.writing() as (connection, _):
        if not ratings.remove(connection, user_id=user_id, item_id=item_id):
            raise _no_such_rating(user_id, item_id)


def list_ratings(context: Context, user_id: str, page: Page) -> UserRatings:
    with context.database.begin("snapshot") as connection:
        total = ratings.count(connection, user_id=user_id)
        if not total:
            raise no_such_user(user_id)
        found = _titled(
            connection, ratings.page_of_user(connection, user_id, page.limit, page.offset)
        )
    return UserRatings(user_id=user_id, ratings=found, total=total, **page.model_dump())


def list_users(context: Context, page: Page) -> Users:
    with context.database.begin("snapshot") as connection:
        counts = ratings.page_of_users(connection, page.limit, page.offset)
        total = ratings.count_users(connection)
    users = [User(user_id=user_id, rating_count=count) for user_id, count in counts.items()]
    return Users(users=users, total=total, **page.model_dump())


def erase_user(context: Context, user_id: str) -> None:
    """Remove the ratings now, and queue the rebuild that removes their influence."""
    with context.writing() as (connection, _):
        if not ratings.remove(connection, user_id=user_id) + exclusions.remove(connection, user_id):
            raise no_such_user(user_id)
        rebuilds.request(connection, "a user was erased")


def check_counts(context: Context, ratings_per_user: Mapping[str, int]) -> None:
    limit = context.settings.max_ratings_per_user
    for user_id, count in ratings_per_user.items():
        if count > limit:
            raise InvalidInputError(
                f"{quoted(user_id)} would have {count:,} ratings; SFR_MAX_RATINGS_PER_USER "
                f"is {limit:,}"
            )


def no_such_user(user_id: str) -> NotFoundError:
    return NotFoundError(f"the user {quoted(user_id)} has no ratings")


def _store(context: Context, connection: Connection, scale: Scale, given: list[UserRating]) -> int:
    check_scale([one.rating for one in given], scale)
    now = math.floor(1000 * time.time()) / 1000
    times = on_arrival([now if one.timestamp is None else one.timestamp for one in given])
    rows = [
        ratings.Rating(one.user_id, one.item_id, one.rating, moment)
        for one, moment in zip(given, times.tolist(), strict=True)
    ]
    items.ensure(connection, dict.fromkeys(row.item_id for row in rows))
    stored = ratings.save(connection, rows)
    check_counts(context, ratings.count_per_user(connection, {row.user_id for row in rows}))
    return stored


def _find(connection: Connection, user_id: str, item_id: str) -> StoredRating:
    found = ratings.find(connection, user_id, item_id)
    if found is None:
        raise _no_such_rating(user_id, item_id)
    return _titled(connection, [found])[0]


def _titled(connection: Connection, rows: list[ratings.Rating]) -> list[StoredRating]:
    found = items.find(connection, [row.item_id for row in rows])
    titles = {item_id: item.title for item_id, item in found.items()}
    return [StoredRating(**row._asdict(), title=titles.get(row.item_id)) for row in rows]


def _no_such_rating(user_id: str, item_id: str) -> NotFoundError:
    return NotFoundError(f"the user {quoted(user_id)} has not rated the item {quoted(item_id)}")
