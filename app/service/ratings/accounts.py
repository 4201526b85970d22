"""Finding suspect accounts by an item's ratings, and leaving them out of rebuilds."""

from sqlalchemy import Connection

from app.core.scale import Scale
from app.errors import NotFoundError
from app.service.context import Context
from app.service.fields import Page
from app.service.missing import no_such_item, no_such_user
from app.service.ratings.models import Exclusion, Exclusions, ItemRatings, Rater
from app.store import exclusions, items, pairs, ratings, rebuilds, schema, users, variants
from app.text import quoted


def with_variants(connection: Connection, item_id: str) -> list[str]:
    if not items.find(connection, [item_id]):
        raise no_such_item(item_id)
    return variants.family(connection, item_id)


def list_item_ratings(context: Context, item_id: str, page: Page) -> ItemRatings:
    with context.database.begin("snapshot") as connection:
        item_ids = with_variants(connection, item_id)
        total, user_count = pairs.count_with_users(connection, schema.ratings, item_id=item_ids)
        rows = ratings.page_of_items(connection, item_ids, page.limit, page.offset)
        counts = pairs.count_per_user(connection, schema.ratings, {row.user_id for row in rows})
        excluded = exclusions.among(connection, list(counts))
    raters = [
        Rater(
            user_id=row.user_id,
            item_id=row.item_id,
            rating=row.rating,
            timestamp=row.timestamp,
            rating_count=counts[row.user_id],
            excluded=row.user_id in excluded,
        )
        for row in rows
    ]
    return ItemRatings(item_id=item_id, ratings=raters, user_count=user_count, **page.echo(total))


def exclude_user(context: Context, user_id: str) -> Exclusion:
    def exclude(connection: Connection, _: Scale) -> Exclusion:
        if user_id not in exclusions.among(connection, [user_id]):
            if not users.exists(connection, user_id):
                raise no_such_user(user_id)
            exclusions.add(connection, user_id, rebuilds.now(connection))
            rebuilds.request(connection, "a user was excluded")
        return Exclusion(user_id=user_id, since=exclusions.among(connection, [user_id])[user_id])

    return context.write([user_id], exclude)


def include_user(context: Context, user_id: str) -> None:
    def include(connection: Connection, _: Scale) -> None:
        if not exclusions.remove(connection, user_id):
            raise NotFoundError(f"the user {quoted(user_id)} is not excluded")
        rebuilds.request(connection, "a user was included again")

    context.write([user_id], include)


def list_exclusions(context: Context, page: Page) -> Exclusions:
    with context.database.begin("snapshot") as connection:
        total, found = (
            exclusions.count(connection),
            exclusions.page(connection, page.limit, page.offset),
        )
    listed = [Exclusion(user_id=user_id, since=since) for user_id, since in found.items()]
    return Exclusions(exclusions=listed, **page.echo(total))
