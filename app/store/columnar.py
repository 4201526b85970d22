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
from sqlalchemy import (
    ColumnElement,
    Connection,
    Integer,
    Table,
    Text,
    bindparam,
    case,
    cast,
    func,
    select,
    true,
)

from app.core.interactions.columns import Columns, Ids
from app.core.interactions.rows import CODES, RATING
from app.core.kernels.arrays import Floats
from app.errors import SfrError
from app.store import exclusions
from app.store.database import is_postgresql
from app.store.schema import events, occasions, ratings

_ROWS = 400_000
_KINDS = (pa.dictionary(pa.int32(), pa.string()),) * 2 + (pa.float64(),) * 3


class _Source(NamedTuple):
    table: Table
    time: ColumnElement[Any]
    amount: ColumnElement[Any] | None = None
    where: ColumnElement[bool] = true()


def read_columns(connection: Connection, advance: Callable[[int], None]) -> Columns:
    """The ratings and events of all who are not excluded; the caller holds a snapshot.

    `advance` hears how many rows have been read.
    """
    parts, sizes = list[Future[list[Any]]](), list[int]()
    first, last = occasions.c.first_time, occasions.c.last_time
    sources = (
        _Source(ratings, ratings.c.timestamp),
        _Source(events, events.c.timestamp),
        _Source(occasions, first, where=first < last),
        _Source(occasions, last, occasions.c.value),
    )
    with ThreadPoolExecutor(2) as pool:  # It takes texts apart while the next are fetched.
        for source in sources:
            sizes.append(0)
            for count, *texts in _texts(connection, source):
                parts.append(pool.submit(_split, count, texts))
                sizes[-1] += count
                advance(sum(sizes))
        users, items, values, times, amounts = (
            pa.chunked_array([x for part in parts for x in part.result()[k : k + 1]], kind)
            for k, kind in enumerate(_KINDS)
        )
        parts.clear()
        user_ids, item_ids = pool.map(_coded, (users, items))
    # In the third column, a rating has its stars and an event has the code of its kind.
    numbers, rated = _joined(values), sizes[0]
    kinds = np.full(len(numbers), RATING, np.int8)
    kinds[rated:] = numbers[rated:]
    numbers[rated:] = np.nan
    numbers[sum(sizes[:-1]) :] = _joined(amounts)
    columns = Columns(user_ids, item_ids, kinds, _joined(times), numbers)
    del users, items, values, times, amounts
    pa.default_memory_pool().release_unused()
    return columns


def _split(count: int, texts: list[str]) -> list[Any]:
    lines = pc.split_pattern(pa.array(texts, pa.string()), "\n")
    if any(len(one) != count for one in lines):
        raise SfrError("a stored id has a line break, which no write of this service allows")
    users, items, *numbers = (one.values for one in lines)
    return [*map(pc.dictionary_encode, (users, items)), *(x.cast(pa.float64()) for x in numbers)]


def _coded(column: Any) -> Ids:
    chunks = column.unify_dictionaries().chunks
    codes = [np.empty(0, np.int32), *(chunk.indices.to_numpy() for chunk in chunks)]
    return Ids(chunks[-1].dictionary.to_pylist() if chunks else [], np.concatenate(codes))


def _joined(column: Any) -> Floats:
    return np.concatenate([np.empty(0), *(chunk.to_numpy() for chunk in column.chunks)])


def _texts(connection: Connection, source: _Source) -> Iterator[Sequence[Any]]:
    """Batches of whole users' rows: each is a number of rows, and a text for each column."""
    user_id, item_id, value = source.table.c[:3]
    number = _postgresql_number if is_postgresql(connection) else _sqlite_number
    given = cast(case(CODES, value=value), Text) if value.primary_key else number(value)
    numbers = (number(one) for one in (source.time, source.amount) if one is not None)
    lines = (func.aggregate_strings(one, "\n") for one in (user_id, item_id, given, *numbers))
    joined = select(func.count(), *lines).where(source.where)
    if exclusions.count(connection):
        joined = joined.where(user_id.not_in(exclusions.USER_IDS))
    following = select(user_id).where(user_id > bindparam("after")).order_by(user_id)
    after, final = "", connection.scalar(select(func.max(user_id)))
    while final is not None and after != final:
        last = connection.scalar(following.offset(_ROWS).limit(1), {"after": after}) or final
        texts = connection.execute(joined.where(user_id > after, user_id <= last)).one()
        if texts[0]:
            yield texts
        after = last


def _postgresql_number(column: ColumnElement[Any]) -> ColumnElement[str]:
    return func.coalesce(cast(column, Text), "nan")


def _sqlite_number(column: ColumnElement[Any]) -> ColumnElement[Any]:
    """A number as SQL text: whole ones the fast way, and others with all digits by `quote`."""
    whole = cast(column, Integer)
    return case((column.is_(None), "nan"), (whole == column, whole), else_=func.quote(column))
