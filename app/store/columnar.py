"""Reading all ratings and events as columns, for a rebuild.

The driver takes far longer to hand over a row than the database takes to read it. So the database
joins each column of many rows into one text, a line for each; no id has a line break.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy import (
    ColumnElement,
    Connection,
    Integer,
    Table,
    Text,
    and_,
    bindparam,
    case,
    cast,
    func,
    select,
    true,
)

from app.core.interactions.columns import Columns
from app.core.interactions.rows import CODES, RATING
from app.errors import SfrError
from app.store import exclusions, pairs
from app.store.arrow_rows import SCHEMA, as_columns, item_ids_of, unified
from app.store.database import is_postgresql
from app.store.schema import events, occasions, ratings
from app.store.users import MAX_OCCASIONS

_ROWS = 400_000
_MARKS_A_RANGE = 16


class _Source(NamedTuple):
    """Some of a table's rows, and where their times and values are."""

    table: Table
    time: ColumnElement[Any]
    value: ColumnElement[Any] | None = None
    where: ColumnElement[bool] = true()


_TABLES = (ratings, events, occasions)
_SOURCES = (
    _Source(ratings, ratings.c.timestamp, ratings.c.rating),
    _Source(events, events.c.timestamp),
    _Source(
        occasions, occasions.c.first_time, where=occasions.c.first_time < occasions.c.last_time
    ),
    _Source(occasions, occasions.c.last_time, occasions.c.value),
)


class UserRange(NamedTuple):
    """The user ids above one, and up to another."""

    after: str = ""
    last: str | None = None


def user_ranges(connection: Connection, rows: int, count: int) -> list[UserRange]:
    """Up to `count` ranges that share the `rows` evenly. The caller holds a snapshot."""
    step = max(rows // (count * _MARKS_A_RANGE), 1)
    marks = []
    for table in _TABLES if count > 1 else ():
        user_id, mark = table.c.user_id, ""
        following = select(user_id).where(user_id > bindparam("after")).order_by(user_id)
        while mark := connection.scalar(following.offset(step).limit(1), {"after": mark}):
            marks.append(mark)
    marks.sort()
    cuts = sorted({marks[k * len(marks) // count] for k in range(1, count)}) if marks else []
    return [UserRange(*ends) for ends in zip(["", *cuts], [*cuts, None], strict=True)]


def count_rows(connection: Connection) -> int:
    return sum(pairs.count(connection, table) for table in _TABLES)


def read_rows(connection: Connection, users: UserRange, advance: Callable[[int], None]) -> Any:
    """Some users' ratings and events as an Arrow table, but for the excluded ones'.

    The caller holds a snapshot. `advance` hears of each batch's number of rows.
    """
    batches: list[Future[Any]] = []
    with ThreadPoolExecutor(2) as pool:  # It takes texts apart while the next are fetched.
        for source in _SOURCES:
            for count, texts in _texts(connection, source, users):
                batches.append(pool.submit(_split, count, texts))
                advance(count)
    return pa.Table.from_batches([one.result() for one in batches], SCHEMA)


def read_columns(connection: Connection, advance: Callable[[int], None]) -> Columns:
    """The ratings and events of all who are not excluded; the caller holds a snapshot."""
    rows = unified(read_rows(connection, UserRange(), advance))
    return as_columns(rows, item_ids_of(rows), item_ids_of(rows).to_pylist())


def _split(count: int, texts: dict[str, str]) -> Any:
    """Take the texts of `count` rows apart. Rows without a text of kinds are ratings."""
    split = pc.split_pattern(pa.array(texts.values(), pa.string()), "\n")
    if any(len(one) != count for one in split):
        raise SfrError("a stored id has a line break, which no write of this service allows")
    lines = {name: one.values for name, one in zip(texts, split, strict=True)}

    def numbers(name: str, default: float) -> Any:
        kind = SCHEMA.field(name).type
        return (
            lines[name].cast(kind) if name in lines else pa.repeat(pa.scalar(default, kind), count)
        )

    ids = [pc.dictionary_encode(lines[name]) for name in ("users", "items")]
    others = numbers("kinds", RATING), numbers("times", np.nan), numbers("values", np.nan)
    return pa.record_batch([*ids, *others], schema=SCHEMA)


def _texts(
    connection: Connection, source: _Source, users: UserRange
) -> Iterator[tuple[int, dict[str, str]]]:
    """Batches of whole users' rows: each is a number of rows, and a text for each column."""
    table, user_id = source.table, source.table.c.user_id
    number = _postgresql_number if is_postgresql(connection) else _sqlite_number
    fields = {"users": user_id, "items": table.c.item_id, "times": number(source.time)}
    if "kind" in table.c:
        fields["kinds"] = cast(case(CODES, value=table.c.kind), Text)
    if source.value is not None:
        fields["values"] = number(source.value)
    lines = (func.aggregate_strings(one, "\n") for one in fields.values())
    joined = select(func.count(), *lines).where(source.where)
    if exclusions.count(connection):
        joined = joined.where(user_id.not_in(exclusions.USER_IDS))
    in_range = true() if users.last is None else user_id <= users.last
    following = select(user_id).where(user_id > bindparam("after"), in_range).order_by(user_id)
    after, final = users.after, connection.scalar(select(func.max(user_id)).where(in_range))
    while final is not None and after < final:
        last = connection.scalar(following.offset(_ROWS).limit(1), {"after": after}) or final
        batch = and_(user_id > after, user_id <= last)
        if table is occasions:
            batch &= _are_among_the_latest(connection, batch)
        count, *texts = connection.execute(joined.where(batch)).one()
        if count:
            yield count, dict(zip(fields, texts, strict=True))
        after = last


def _are_among_the_latest(
    connection: Connection, batch: ColumnElement[bool]
) -> ColumnElement[bool]:
    """A condition that leaves each user of a batch only the days of their latest occasions."""
    user_id, day = occasions.c.user_id, occasions.c.day
    heavy = select(user_id).where(batch).group_by(user_id).having(func.count() > MAX_OCCASIONS)
    oldest = select(day).order_by(day.desc()).offset(MAX_OCCASIONS - 1).limit(1)
    first_days = {
        one: connection.scalar(oldest.where(user_id == one))
        for one in connection.scalars(heavy).all()
    }
    return day >= case(first_days, value=user_id, else_=day) if first_days else true()


def _postgresql_number(column: ColumnElement[Any]) -> ColumnElement[str]:
    return func.coalesce(cast(column, Text), "nan")


def _sqlite_number(column: ColumnElement[Any]) -> ColumnElement[Any]:
    """A number as SQL text: whole ones the fast way, and others with all digits by `quote`."""
    whole = cast(column, Integer)
    return case((column.is_(None), "nan"), (whole == column, whole), else_=func.quote(column))
