"""Storing, listing and erasing ratings, and the scale that they are on."""

import time
from collections.abc import Mapping, Sequence

from pydantic import BaseModel, Field
from sqlalchemy import Connection

from app.core.scale import Scale
from app.errors import Fault, InvalidInputError, NotFoundError
from app.service.context import Context
from app.service.questions import NewRating, Page, RatingBatch, RatingScale, UserRating
from app.store import items, ratings, rebuilds, state
from app.text import quoted


class StoredRating(BaseModel):
    user_id: str = Field(examples=["15"])
    item_id: str = Field(examples=["858"])
    title: str | None
    rating: float = Field(examples=[4.5])
    timestamp: float | None = Field(description="Seconds since 1970; null if a file had none.")


class Paged(BaseModel):
    total: int = Field(description="Entries on all pages.")
    limit: int
    offset: int


class UserRatings(Paged):
    user_id: str
    ratings: list[StoredRating]


class User(BaseModel):
    user_id: str = Field(examples=["15"])
    rating_count: int = Field(examples=[201])


class Users(Paged):
    users: list[User]


class BatchResult(BaseModel):
    stored: int = Field(description="The number of distinct pairs in the batch.")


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
        if not ratings.remove(connection, user_id=user_id):
            raise no_such_user(user_id)
        rebuilds.request(connection, "a user was erased")


def get_scale(context: Context) -> RatingScale:
    with context.database.connect() as connection:
        scale = state.read(connection).scale
    return RatingScale(low=scale.low, high=scale.high)


def set_scale(context: Context, scale: RatingScale) -> RatingScale:
    with context.writing() as (connection, now):
        change_scale(connection, now.scale, Scale(scale.low, scale.high))
    return scale


def change_scale(connection: Connection, old: Scale, new: Scale) -> None:
    """Refuse a scale that stored ratings fall outside; the caller is the only writer."""
    if new == old:
        return
    narrower = old.low not in new or old.high not in new
    stored = ratings.value_range(connection) if narrower else None
    if stored and not all(rating in new for rating in stored):
        raise InvalidInputError(
            f"the scale cannot become {new}: stored ratings run from {stored[0]:.12g} to "
            f"{stored[1]:.12g}"
        )
    state.set_scale(connection, new)


def check_scale(values: Sequence[float], scale: Scale) -> None:
    faults = [
        Fault(
            f"body.ratings.{position}.rating" if len(values) > 1 else "body",
            f"the rating {value:.12g} is outside the scale {scale}",
        )
        for position, value in enumerate(values)
        if value not in scale
    ]
    if faults:
        raise InvalidInputError(faults[0].message, faults)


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
    now = round(time.time(), 3)
    rows = [
        ratings.Rating(
            one.user_id, one.item_id, one.rating, now if one.timestamp is None else one.timestamp
        )
        for one in given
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
