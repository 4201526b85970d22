"""Reading a whole table as columns, for a rebuild.

The driver takes far longer to hand over a row than the database takes to read it. So the database
joins each column of many rows into one text, a line for each; no id has a line break.
"""

from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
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
)

from app.core.events import CODES
from app.core.kernels.arrays import Floats
from app.core.ratings import Batch
from app.errors import SfrError
from app.store import exclusions
from app.store.database import is_postgresql

_ROWS = 100_000


def batches(connection: Connection, table: Table) -> Generator[Batch]:
    """The ratings or events of all who are not excluded; the caller holds a snapshot."""
    texts = _texts(connection, table)
    with ThreadPoolExecutor(1) as reader:  # It fetches the next while this one is taken apart.
        coming = reader.submit(next, texts, None)
        while found := coming.result():
            coming = reader.submit(next, texts, None)
            users, items, values, times = (text.split("\n") for text in found)
            if len(users) != len(values) or len(items) != len(values):
                raise SfrError(
                    "a stored id has a line break, which no write of this service allows"
                )
            yield users, items, _numbers(values), _numbers(times)


def _texts(connection: Connection, table: Table) -> Iterator[tuple[str, ...]]:
    """Whole users at a time, each statement from where the last one ended."""
    user_id, item_id, value, time = table.c
    number = _postgresql_number if is_postgresql(connection) else _sqlite_number
    given = cast(case(CODES, value=value), Text) if value.primary_key else number(value)
    joined = select(
        *(func.aggregate_strings(one, "\n") for one in (user_id, item_id, given, number(time)))
    )
    if exclusions.count(connection):
        joined = joined.where(user_id.not_in(exclusions.USER_IDS))
    following = select(user_id).where(user_id > bindparam("after")).order_by(user_id)
    after, final = "", connection.scalar(select(func.max(user_id)))
    while final is not None and after != final:
        last = connection.scalar(following.offset(_ROWS).limit(1), {"after": after}) or final
        texts = connection.execute(joined.where(user_id > after, user_id <= last)).one()
        if texts[0] is not None:
            yield tuple(texts)
        after = last


def _postgresql_number(column: ColumnElement[Any]) -> ColumnElement[str]:
    return func.coalesce(cast(column, Text), "")


def _sqlite_number(column: ColumnElement[Any]) -> ColumnElement[Any]:
    """SQLite writes whole numbers fastest, and others with all their digits only by `quote`."""
    whole = cast(column, Integer)
    return case((column.is_(None), ""), (whole == column, whole), else_=func.quote(column))


def _numbers(texts: list[str]) -> Floats:
    """Ratings take few values, and each is parsed once."""
    parsed = {text: float(text or "nan") for text in set(texts)}
    return np.fromiter(map(parsed.__getitem__, texts), np.float64, len(texts))
