"""Reading all ratings and events as columns, for a rebuild.

The driver takes far longer to hand over a row than the database takes to read it. So the database
joins each column of many rows into one text, a line for each; no id has a line break.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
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

from app.core.interactions.columns import Columns, Ids
from app.core.interactions.rows import CODES, RATING, Codes, Floats
from app.errors import SfrError
from app.store import exclusions
from app.store.database import is_postgresql
from app.store.schema import events, occasions, ratings
from app.store.users import MAX_OCCASIONS

_ROWS = 400_000


class _Source(NamedTuple):
    """Some of a table's rows, and where their times and values are."""

    table: Table
    time: ColumnElement[Any]
    value: ColumnElement[Any] | None = None
    where: ColumnElement[bool] = true()


class _Part(NamedTuple):
    """The columns of some rows. Its ids are Arrow's dictionary arrays."""

    users: Any
    items: Any
    kinds: Codes
    times: Floats
    values: Floats


_SOURCES = (
    _Source(ratings, ratings.c.timestamp, ratings.c.rating),
    _Source(events, events.c.timestamp),
    _Source(
        occasions, occasions.c.first_time, where=occasions.c.first_time < occasions.c.last_time
    ),
    _Source(occasions, occasions.c.last_time, occasions.c.value),
)


def read_columns(connection: Connection, advance: Callable[[int], None]) -> Columns:
    """The ratings and events of all who are not excluded; the caller holds a snapshot.

    `advance` hears how many rows have been read.
    """
    parts: list[Future[_Part]] = []
    rows = 0
    with ThreadPoolExecutor(2) as pool:  # It takes texts apart while the next are fetched.
        for source in _SOURCES:
            for count, texts in _texts(connection, source):
                parts.append(pool.submit(_split, count, texts))
                rows += count
                advance(rows)
        if not parts:
            return Columns.of([])
        users, items, kinds, times, values = zip(*(part.result() for part in parts), strict=True)
        parts.clear()
        user_ids, item_ids = pool.map(_coded, (users, items))
    columns = Columns(user_ids, item_ids, *map(np.concatenate, (kinds, times, values)))
    del users, items, kinds, times, values
    pa.default_memory_pool().release_unused()
    return columns


def _split(count: int, texts: dict[str, str]) -> _Part:
    """Take the texts of `count` rows apart. Rows without a text of kinds are ratings."""
    split = pc.split_pattern(pa.array(texts.values(), pa.string()), "\n")
    if any(len(one) != count for one in split):
        raise SfrError("a stored id has a line break, which no write of this service allows")
    lines = {name: one.values for name, one in zip(texts, split, strict=True)}

    def numbers(name: str, dtype: type[np.number], default: float) -> NDArray[Any]:
        if name not in lines:
            return np.broadcast_to(np.array(default, dtype), count)
        return np.asarray(lines[name].cast(pa.from_numpy_dtype(dtype)))

    return _Part(
        pc.dictionary_encode(lines["users"]),
        pc.dictionary_encode(lines["items"]),
        numbers("kinds", np.int8, RATING),
        numbers("times", np.float64, np.nan),
        numbers("values", np.float64, np.nan),
    )


def _coded(parts: Sequence[Any]) -> Ids:
    chunks = pa.chunked_array(parts).unify_dictionaries().chunks
    codes = np.concatenate([chunk.indices.to_numpy() for chunk in chunks])
    return Ids(chunks[-1].dictionary.to_pylist(), codes)


def _texts(connection: Connection, source: _Source) -> Iterator[tuple[int, dict[str, str]]]:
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
    following = select(user_id).where(user_id > bindparam("after")).order_by(user_id)
    after, final = "", connection.scalar(select(func.max(user_id)))
    while final is not None and after != final:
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
