"""Storing, listing and deleting ratings."""

from collections.abc import Mapping

from sqlalchemy import Connection

from app.clock import stamped
from app.core.scale import Scale
from app.errors import InvalidInputError, NotFoundError
from app.service.context import Context
from app.service.fields import Page
from app.service.ratings.models import (
    BatchResult,
    NewRating,
    RatingBatch,
    StoredRating,
    UserRatings,
)
from app.service.ratings.scale import check_scale
from app.store import items, pairs, ratings, schema, users
from app.text import quoted


def rate(context: Context, user_id: str, item_id: str, given: NewRating) -> StoredRating:
    row = ratings.Rating(user_id, item_id, given.rating, *stamped([given.timestamp]))
    return StoredRating(**row._asdict(), title=_store(context, [row])[item_id].title)


def rate_many(context: Context, batch: RatingBatch) -> BatchResult:
    times = stamped([one.timestamp for one in batch.ratings])
    rows = [
        ratings.Rating(one.user_id, one.item_id, one.rating, moment)
        for one, moment in zip(batch.ratings, times, strict=True)
    ]
    _store(context, rows)
    return BatchResult(stored=len({row[:2] for row in rows}))


def get_rating(context: Context, user_id: str, item_id: str) -> StoredRating:
    with context.database.connect() as connection:
        return _find(connection, user_id, item_id)


def delete_rating(context: Context, user_id: str, item_id: str) -> None:
    with context.writing([user_id]) as (connection, _):
        if not pairs.remove(connection, schema.ratings, user_id=user_id, item_id=item_id):
            raise _no_such_rating(user_id, item_id)


def list_ratings(context: Context, user_id: str, page: Page) -> UserRatings:
    with context.database.begin("snapshot") as connection:
        total = pairs.count(connection, schema.ratings, user_id=user_id)
        if not users.exists(connection, user_id):
            raise no_such_user(user_id)
        found = _titled(
            connection, ratings.page_of_user(connection, user_id, page.limit, page.offset)
        )
    return UserRatings(user_id=user_id, ratings=found, **page.echo(total))


def check_counts(context: Context, per_user: Mapping[str, int], what: str = "ratings") -> None:
    """Ratings and events are counted apart."""
    limit = context.settings.max_ratings_per_user
    for user_id, count in per_user.items():
        if count > limit:
            raise InvalidInputError(
                f"{quoted(user_id)} would have {count:,} {what}; SFR_MAX_RATINGS_PER_USER "
                f"is {limit:,}"
            )


def no_such_user(user_id: str) -> NotFoundError:
    return NotFoundError(f"the user {quoted(user_id)} has no ratings or events")


def _store(context: Context, rows: list[ratings.Rating]) -> dict[str, items.Item]:
    user_ids = {row.user_id for row in rows}

    def work(connection: Connection, scale: Scale) -> dict[str, items.Item]:
        check_scale([row.rating for row in rows], scale)
        saved = ratings.save(connection, rows, context.settings.max_ratings_per_user)
        check_counts(context, saved.rows_per_user)
        return items.ensure(connection, dict.fromkeys(row.item_id for row in rows))

    return context.write(user_ids, work)


def _find(connection: Connection, user_id: str, item_id: str) -> StoredRating:
    found = ratings.find(connection, user_id, item_id)
    if found is None:
        raise _no_such_rating(user_id, item_id)
    return _titled(connection, [found])[0]


def _titled(connection: Connection, rows: list[ratings.Rating]) -> list[StoredRating]:
    titles = items.titles(connection, [row.item_id for row in rows])
    return [StoredRating(**row._asdict(), title=titles.get(row.item_id)) for row in rows]


def _no_such_rating(user_id: str, item_id: str) -> NotFoundError:
    return NotFoundError(f"the user {quoted(user_id)} has not rated the item {quoted(item_id)}")
