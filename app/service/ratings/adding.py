"""Adding ratings or events, which is most of a live service's writes."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from sqlalchemy import Connection, Table

from app.core.interactions.arrival import with_times
from app.core.scale import Scale
from app.errors import InvalidInputError
from app.service.context import Context
from app.service.ratings.scale import check_scale
from app.store import events, items, ratings, schema
from app.text import quoted


async def add(context: Context, table: Table, rows: Sequence[Any]) -> dict[str, items.Item]:
    """Store `Rating`s or `Event`s, all or none, durably. The result has their items."""
    return await asyncio.wrap_future(context.commits.submit(_Adder(context, table), rows))


@dataclass(frozen=True)
class _Adder:
    context: Context
    table: Table

    def __call__(self, rows: list[Any], hurried: bool) -> dict[str, items.Item]:
        user_ids = {row.user_id for row in rows}
        if not hurried:
            return self.context.write(user_ids, partial(self._save, rows))
        with self.context.writing(user_ids, hurried=True) as writer:
            return self._save(rows, *writer)

    def _save(self, rows: list[Any], connection: Connection, scale: Scale) -> dict[str, items.Item]:
        limit = self.context.settings.max_ratings_per_user
        if self.table is schema.ratings:
            check_scale([row.rating for row in rows], scale)
            saved = ratings.save(connection, rows, limit)
        else:
            saved = events.save(
                connection, with_times(rows, partial(events.recent, connection)), limit
            )
        check_counts(self.context, saved.rows_per_user, self.table.name)
        return items.ensure(connection, dict.fromkeys(row.item_id for row in rows))


def check_counts(context: Context, per_user: Mapping[str, int], what: str = "ratings") -> None:
    """Refuse a user with more rows than the limit, which ratings and events each have."""
    limit = context.settings.max_ratings_per_user
    for user_id, count in per_user.items():
        if count > limit:
            raise InvalidInputError(
                f"{quoted(user_id)} would have {count:,} {what}; SFR_MAX_RATINGS_PER_USER "
                f"is {limit:,}"
            )
