"""Finding and deleting the events that have expired.

Only an event with a date can expire: one without a time, or with an order number, has no age.
Nothing expires of a user who has a preference or a restriction, and no rating ever does.
"""

from typing import NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    Select,
    Table,
    and_,
    case,
    delete,
    func,
    select,
    tuple_,
)

from app.clock import PLAUSIBLE_EPOCH
from app.store import pairs, state
from app.store.schema import events, occasions, preferences, ratings, restrictions


class Cutoffs(NamedTuple):
    """Times before which something has expired; None if it never does."""

    visitors: float | None
    """For the last view of someone who has only viewed."""
    events: float | None


class Expired(NamedTuple):
    """What has expired of some users."""

    visitors: list[str]
    """Those who are to be forgotten whole."""
    with_old_events: list[str]
    """The others who have an expired event."""
    events: int
    """The rows in `events`, which go with all their earlier days."""
    earlier_days: int
    """The rows in `occasions`."""


def find(connection: Connection, user_ids: list[str], cutoffs: Cutoffs) -> Expired:
    user_ids = _without(connection, user_ids, preferences, restrictions)
    visitors = []
    if cutoffs.visitors is not None:
        is_old_view = and_(events.c.kind == "view", _is_old(events, cutoffs.visitors))
        query = _users_in(events, user_ids).having(func.min(case((is_old_view, 1), else_=0)) == 1)
        visitors = _without(connection, list(connection.scalars(query)), ratings)

    counts, others = {}, set[str]()
    for table in (events, occasions):
        counts[table] = sum(pairs.count_per_user(connection, table, visitors).values())
        if cutoffs.events is not None:
            query = _users_in(table, sorted({*user_ids} - {*visitors}))
            counted = query.add_columns(func.count()).where(_is_old(table, cutoffs.events))
            for user_id, rows in connection.execute(counted):
                others.add(user_id)
                counts[table] += rows
    return Expired(visitors, sorted(others), counts[events], counts[occasions])


def remove_some(connection: Connection, expired: Expired, cutoffs: Cutoffs, limit: int) -> bool:
    """Delete up to `limit` of the rows that `find` has just found, and say if any may be left.

    Earlier days go first. Deleting an event deletes those too, which `limit` would not bound.
    """
    for table in (occasions, events):
        conditions = [_among(table, expired.visitors)]
        if cutoffs.events is not None:
            conditions += [_among(table, expired.with_old_events) & _is_old(table, cutoffs.events)]
        for condition in conditions:
            some = select(*table.primary_key).where(condition).limit(limit)
            limit -= _remove(connection, table, condition & tuple_(*table.primary_key).in_(some))
            if limit == 0:
                return True
    return False


def _remove(connection: Connection, table: Table, condition: ColumnElement[bool]) -> int:
    if table is events:
        return pairs.remove_where(connection, events, condition)
    removed = connection.execute(delete(table).where(condition)).rowcount
    state.count_changes(connection, removed)
    return removed


def _is_old(table: Table, cutoff: float) -> ColumnElement[bool]:
    time = events.c.timestamp if table is events else occasions.c.last_time
    return and_(time >= PLAUSIBLE_EPOCH, time < cutoff)


def _among(table: Table, user_ids: list[str]) -> ColumnElement[bool]:
    """A condition that a row is of one of these users.

    It also gives their range, which keeps a planner without statistics from reading the whole
    table.
    """
    first, last = min(user_ids, default=""), max(user_ids, default="")
    return and_(table.c.user_id.in_(user_ids), table.c.user_id >= first, table.c.user_id <= last)


def _users_in(table: Table, user_ids: list[str]) -> Select[str]:
    return select(table.c.user_id).where(_among(table, user_ids)).group_by(table.c.user_id)


def _without(connection: Connection, user_ids: list[str], *tables: Table) -> list[str]:
    """Those of the users who have no row in any of the tables."""
    kept = {*user_ids}
    for table in tables:
        kept -= pairs.count_per_user(connection, table, sorted(kept)).keys()
    return sorted(kept)
