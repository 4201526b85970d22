"""Storing, listing and deleting ratings."""

from sqlalchemy import Connection

from app.clock import stamped
from app.core.interactions.rows import Interaction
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
    (moment,) = stamped([given.timestamp])  # Here already, since the answer gives the time.
    row = Interaction(user_id, item_id, "rating", moment, given.rating)
    added = await add(context, [row])
    return _shown(row, added.items[item_id].title)


async def rate_many(context: Context, batch: RatingBatch) -> BatchResult:
    rows = [one.as_row(one.user_id) for one in batch.ratings]
    await add(context, rows)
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


def _titled(connection: Connection, rows: list[Interaction]) -> list[StoredRating]:
    titles = items.titles(connection, [row.item_id for row in rows])
    return [_shown(row, titles.get(row.item_id)) for row in rows]


def _shown(row: Interaction, title: str | None) -> StoredRating:
    return StoredRating(
        user_id=row.user_id,
        item_id=row.item_id,
        title=title,
        rating=row.rating,
        timestamp=row.timestamp,
    )


def _no_such_rating(user_id: str, item_id: str) -> NotFoundError:
    return NotFoundError(f"the user {quoted(user_id)} has not rated the item {quoted(item_id)}")
