"""Storing, listing and deleting ratings."""

from sqlalchemy import Connection

from app.clock import stamped
from app.core.scale import Scale
from app.errors import NotFoundError
from app.service.context import Context
from app.service.fields import Page
from app.service.missing import no_such_user
from app.service.ratings.adding import add
from app.service.ratings.models import (
    BatchResult,
    NewRating,
    RatingBatch,
    StoredRating,
    UserRatings,
)
from app.store import items, pairs, ratings, schema, users
from app.text import quoted


async def rate(context: Context, user_id: str, item_id: str, given: NewRating) -> StoredRating:
    row = ratings.Rating(user_id, item_id, given.rating, *stamped([given.timestamp]))
    item = (await add(context, schema.ratings, [row]))[item_id]
    return StoredRating(**row._asdict(), title=item.title)


async def rate_many(context: Context, batch: RatingBatch) -> BatchResult:
    times = stamped([one.timestamp for one in batch.ratings])
    rows = [
        ratings.Rating(one.user_id, one.item_id, one.rating, moment)
        for one, moment in zip(batch.ratings, times, strict=True)
    ]
    await add(context, schema.ratings, rows)
    return BatchResult(stored=len({row[:2] for row in rows}))


def get_rating(context: Context, user_id: str, item_id: str) -> StoredRating:
    with context.database.connect() as connection:
        return _find(connection, user_id, item_id)


def delete_rating(context: Context, user_id: str, item_id: str) -> None:
    def delete(connection: Connection, _: Scale) -> None:
        if not pairs.remove(connection, schema.ratings, user_id=user_id, item_id=item_id):
            raise _no_such_rating(user_id, item_id)

    context.write([user_id], delete)


def list_ratings(context: Context, user_id: str, page: Page) -> UserRatings:
    with context.database.begin("snapshot") as connection:
        total = pairs.count(connection, schema.ratings, user_id=[user_id])
        if not users.exists(connection, user_id):
            raise no_such_user(user_id)
        found = _titled(
            connection, ratings.page_of_user(connection, user_id, page.limit, page.offset)
        )
    return UserRatings(user_id=user_id, ratings=found, **page.echo(total))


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
