"""Queries on events.

A key is a user, an item and a kind. Its latest time is in `events`, and any other times and its
values are in `occasions`. So an event that is no repeat and has no value costs one row.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import (
    ColumnElement,
    CompoundSelect,
    Connection,
    Table,
    bindparam,
    literal_column,
    null,
    select,
    union_all,
)

from app.clock import PLAUSIBLE_EPOCH
from app.core.interactions import occasions as rules
from app.core.interactions.columns import Columns
from app.core.interactions.rows import KINDS, Interaction, Kind, is_last_of_run, keys_of
from app.store import bulk, pairs, state
from app.store.database import KeyedQuery, batches
from app.store.schema import events, occasions

_OF_USERS = KeyedQuery(select(events), events.c.user_id)
_RECENT = KeyedQuery(
    select(events).where(events.c.timestamp >= bindparam("since")), events.c.user_id
)
_MOVED_ORDER_NUMBERS = KeyedQuery(
    select(*occasions.c[:3], occasions.c.last_time, null()).where(
        occasions.c.day.between(
            literal_column("0"), literal_column(str(PLAUSIBLE_EPOCH // rules.DAY))
        )
    ),
    occasions.c.user_id,
)


class Summary(NamedTuple):
    """All events of one user, item and kind."""

    user_id: str
    item_id: str
    kind: Kind
    timestamp: float | None
    first_timestamp: float | None
    occasions: int
    value: float | None
    days: list[float]
    """The last time of each day, latest first."""


def save(connection: Connection, given: Sequence[Interaction], limit: int) -> bulk.Saved:
    """Store events. The latest of each key goes to `events`, unless the stored one is later."""
    if not given:
        return bulk.Saved(0, {})
    by_time = sorted(given, key=lambda one: -math.inf if one.timestamp is None else one.timestamp)
    latest = {one[:3]: one for one in by_time}
    rows = [latest[key][:4] for key in sorted(latest)]
    saved = bulk.write_rows(connection, events, rows, limit)
    others = [x for x in by_time if x.value is not None or _is_earlier(x, latest[x[:3]])]
    if saved.outdated:
        others += _outdated(connection, rows)
    moved = _moved_order_numbers(connection, [row[0] for row in rows], [row[3] for row in rows])
    _keep(connection, others + moved)
    return saved


def merge(connection: Connection, part: Columns) -> bulk.Merged:
    """Store a part of an import. No event is outdated: one that meets a later one is a repeat."""
    keys = keys_of(part.pair_keys, part.kinds)
    positions, values = rules.condensed(keys, part.times, part.values)
    kept, is_latest = part.take(positions)._replace(values=values), is_last_of_run(keys[positions])
    latest = _listed(kept.take(is_latest))
    merged = bulk.merge(connection, events, latest)

    rest = kept.take(~is_latest | ~np.isnan(values))
    others: list[Any] = list(zip(*_listed(rest), rest.values.tolist(), strict=True))
    if merged.outdated:
        others += _outdated(connection, list(zip(*latest, strict=True)))
    state.count_changes(connection, len(others))
    if not merged.are_first_rows:
        others += _moved_order_numbers(connection, latest[0], latest[3])
    _keep(connection, others, are_new=merged.are_first_rows)
    return replace(merged, outdated=0, repeats=int(np.count_nonzero(~is_latest)) + merged.outdated)


def of_user(connection: Connection, user_id: str, item_ids: Sequence[str]) -> list[Interaction]:
    """All of a user's events on some items."""
    return _condensed(connection.execute(_all(user_id=[user_id], item_id=item_ids)).all())


def latest_of_user(connection: Connection, user_id: str) -> list[Interaction]:
    """The latest event of each of a user's keys, without its value."""
    return [Interaction(*row) for row in _OF_USERS.rows(connection, [user_id])]


def recent(connection: Connection, user_ids: Iterable[str], since: float) -> list[Interaction]:
    """The latest event of each of these users' keys, if it is `since` or later."""
    return [Interaction(*row) for row in _RECENT.rows(connection, user_ids, since=since)]


def page(connection: Connection, limit: int, offset: int, **among: Sequence[str]) -> list[Summary]:
    """A page of the keys whose parts are `among` some values, latest first."""
    order = events.c.timestamp.desc().nulls_last(), *events.primary_key
    query = select(events).where(*pairs.conditions(events, among)).order_by(*order)
    keys = [tuple(row[:3]) for row in connection.execute(query.limit(limit).offset(offset))]
    wanted = _all(user_id=[*{key[0] for key in keys}], item_id=[*{key[1] for key in keys}])
    found = _summaries(_condensed(connection.execute(wanted).all()))
    return [found[key] for key in keys]


def have_values(connection: Connection) -> bool:
    query = select(occasions.c.day).where(occasions.c.value.is_not(None))
    return connection.scalar(query.limit(1)) is not None


def stream(connection: Connection) -> Iterator[Sequence[Sequence[Any]]]:
    """All events in order, in batches, maybe without their values; the caller holds a snapshot."""
    if connection.scalar(select(occasions.c.day).limit(1)) is None:
        yield from pairs.stream(connection, events)
        return
    unfinished: list[Any] = []
    for batch in batches(connection, _all(), 1000):
        rows = [*unfinished, *batch]
        end = next(at for at, row in enumerate(rows) if row[:3] == rows[-1][:3])
        unfinished = rows[end:]
        yield _condensed(rows[:end])
    yield _condensed(unfinished)


def _all(**among: Sequence[str]) -> CompoundSelect[*tuple[Any, ...]]:
    """A query for the fields of `Interaction`, by key. The same event may come more than once."""

    def part(table: Table, *fields: ColumnElement[Any]) -> Any:
        return select(*table.c[:3], *fields).where(*pairs.conditions(table, among))

    first, last = occasions.c.first_time, occasions.c.last_time
    return union_all(
        part(occasions, last, occasions.c.value),
        part(occasions, first, null()).where(first < last),
        part(events, events.c.timestamp, null()),
    ).order_by("user_id", "item_id", "kind")


def _listed(rows: Columns) -> bulk.Columns:
    """The columns of the table `events`."""
    kinds = np.array(KINDS, object)[rows.kinds].tolist()
    return rows.users.listed(), rows.items.listed(), kinds, rows.times.tolist()


def _arrays(rows: Sequence[Sequence[Any]]) -> tuple[Any, Any, Any]:
    """The keys as numbers, the times and the values."""
    codes: dict[Any, int] = {}
    keys = np.array([codes.setdefault(row[:3], len(codes)) for row in rows], np.int64)
    times, values = np.array([row[3:] for row in rows], np.float64).reshape(-1, 2).T
    return keys, times, values


def _condensed(rows: Sequence[Sequence[Any]]) -> list[Interaction]:
    kept, values = rules.condensed(*_arrays(rows))
    valued = zip(kept.tolist(), values.tolist(), strict=True)
    return [Interaction._make((*rows[at][:4], _or_none(value))) for at, value in valued]


def _summaries(rows: list[Interaction]) -> dict[Any, Summary]:
    keys, times, values = _arrays(rows)
    counts = np.bincount(keys[rules.occasions(keys, times)])[keys].tolist()
    totals, found = rules.total_values(keys, times, values).tolist(), dict[Any, Summary]()
    days: dict[Any, list[float]] = {row[:3]: [] for row in rows}
    for at in rules.spans(keys, times, values).positions[::-1]:
        if (moment := rows[at].timestamp) is not None:
            days[rows[at][:3]].append(moment)
    for row, count, total in zip(rows, counts, totals, strict=True):
        first = found[key].first_timestamp if (key := row[:3]) in found else None
        first = row.timestamp if first is None else first
        found[key] = Summary(*key, row.timestamp, first, count, _or_none(total), days[key])
    return found


def _outdated(connection: Connection, written: Sequence[tuple[Any, ...]]) -> list[Interaction]:
    """Return the new events that are older than the stored event of the same key."""
    users = sorted({row[0] for row in written})
    stored = {tuple(row[:3]): row[3] for row in _OF_USERS.rows(connection, users)}
    return [
        Interaction(*x)
        for x in written
        if x[3] is not None and stored[x[:3]] is not None and x[3] < stored[x[:3]]
    ]


def _is_earlier(event: Interaction, latest: Interaction) -> bool:
    return event.timestamp is not None and event.timestamp != latest.timestamp


def _moved_order_numbers(
    connection: Connection, user_ids: Sequence[str], times: Sequence[float | None]
) -> list[Any]:
    """Return these users' ordinal times that a write of `times` may have replaced in `events`.

    An ordinal time is a small number, such as 1, 2 or 3, that only gives the events' order. The
    database's trigger, which copies a replaced event to `occasions`, reads it as a second of 1970,
    and keeps only the first and the last of that day. So the caller gives each a row of its own.
    """
    is_number = map(rules.is_order_number, times)
    return _MOVED_ORDER_NUMBERS.rows(connection, sorted({*compress(user_ids, is_number)}))


def _keep(connection: Connection, rows: Sequence[Sequence[Any]], *, are_new: bool = False) -> None:
    """Add events to `occasions`. Each has a time or a value; None or NaN is a missing field."""
    if rows:
        bulk.merge_occasions(connection, _spans(rows), are_new=are_new)


def _spans(rows: Sequence[Sequence[Any]]) -> list[tuple[Any, ...]]:
    """The rows of the table `occasions` that hold these events."""
    if len(rows) == 1:  # The usual write, which needs no sorting.
        time, value = map(_or_none, rows[0][3:])
        return [(*rows[0][:3], rules.day_of(time), time, time, value)]
    positions, *fields = (one.tolist() for one in rules.spans(*_arrays(rows)))
    return [
        (*rows[at][:3], day, _or_none(first), _or_none(last), _or_none(value))
        for at, day, first, last, value in zip(positions, *fields, strict=True)
    ]


def _or_none(number: float | None) -> float | None:
    return None if number is None or math.isnan(number) else number
