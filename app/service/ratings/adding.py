"""Adding ratings and events, which is most of a live service's writes."""

import asyncio
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from sqlalchemy import Connection

from app.core.interactions.arrival import with_times
from app.core.interactions.rows import Interaction
from app.core.scale import Scale
from app.errors import InvalidInputError
from app.service.context import Context
from app.service.ratings.scale import check_scale
from app.store import events, interactions, items, users
from app.text import quoted


class Added(NamedTuple):
    saved: interactions.Saved
    items: dict[str, items.Item]
    """The items of the rows, by id."""


async def add(context: Context, sent: Sequence[Interaction]) -> Added:
    """Store rows, all or none, durably. The result also covers any that shared their commit."""
    return await asyncio.wrap_future(context.commits.submit(_Adder(context), sent))


@dataclass(frozen=True)
class _Adder:
    """Runs the transaction of `add`. All of a context's are equal, so they can share a commit."""

    context: Context

    def __call__(self, sent: list[Interaction], hurried: bool) -> Added:
        user_ids = {row.user_id for row in sent}
        if not hurried:
            return self.context.write(user_ids, partial(save_sent, self.context, sent))
        with self.context.writing(user_ids, hurried=True) as writer:
            return save_sent(self.context, sent, *writer)


def save_sent(
    context: Context, sent: Sequence[Interaction], connection: Connection, scale: Scale
) -> Added:
    """Check rows that a client sent, give them their times, and store them with their items."""
    check_scale([row.rating for row in sent if row.kind == "rating"], scale)
    saved = save(context, connection, with_times(sent, partial(events.recent, connection)))
    check_occasions(context, connection, {row.user_id for row in sent if row.kind != "rating"})
    return Added(saved, items.ensure(connection, dict.fromkeys(row.item_id for row in sent)))


def save(
    context: Context, connection: Connection, rows: Sequence[Interaction]
) -> interactions.Saved:
    """Store rows as they are, unless that takes a user past their limit."""
    saved = interactions.save(connection, rows, context.settings.max_ratings_per_user)
    check_counts(context, saved.ratings.rows_per_user)
    check_counts(context, saved.events.rows_per_user, "events")
    return saved


def check_counts(context: Context, per_user: Mapping[str, int], what: str = "ratings") -> None:
    """Refuse a user with more rows than the limit, which ratings and events each have."""
    limit = context.settings.max_ratings_per_user
    for user_id, count in per_user.items():
        if count > limit:
            raise InvalidInputError(
                f"{quoted(user_id)} would have {count:,} {what}; SFR_MAX_RATINGS_PER_USER "
                f"is {limit:,}"
            )


def check_occasions(context: Context, connection: Connection, user_ids: Iterable[str]) -> None:
    """Refuse a write that leaves one of these users with more stored repeats than the limit."""
    limit = context.settings.max_occasions_per_user
    for user_id in users.with_more_occasions(connection, user_ids, limit):
        raise InvalidInputError(
            f"{quoted(user_id)} would have more than {limit:,} repeats and values of events, the "
            "limit of SFR_MAX_OCCASIONS_PER_USER; if this is a bot, stop sending its events"
        )
