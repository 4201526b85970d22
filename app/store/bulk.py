"""Writing many ratings at the speed of the database. The caller holds the lock of `state`."""

import math
import time
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection

from app.store import ratings, state
from app.store.database import is_postgresql

Columns = tuple[list[str], list[str], list[float], list[float]]
"""Users, items, ratings and timestamps (NaN for none). No pair repeats; key order is fastest."""

_SQLITE_ROWS = 500
# A stored time in the future, which earlier releases took, outdates nothing.
_UNLESS_OUTDATED = """
    ON CONFLICT (user_id, item_id) DO UPDATE
    SET rating = excluded.rating, "timestamp" = excluded."timestamp"
    WHERE NOT coalesce(
        ratings."timestamp" > excluded."timestamp" AND ratings."timestamp" <= {now}, false
    )
"""


@dataclass(frozen=True)
class Merged:
    """The pairs that were new, and those that lost to a later stored rating."""

    new: int
    outdated: int
    ratings_per_user: Mapping[str, int]


def merge(connection: Connection, columns: Columns) -> Merged:
    given = Counter(columns[0])
    before = ratings.count_per_user(connection, given)
    write = _write_postgresql if is_postgresql(connection) else _write_sqlite
    on_conflict = _UNLESS_OUTDATED.format(now=time.time() + 1) if before else ""
    written = write(connection.connection.driver_connection, columns, on_conflict)
    after = ratings.count_per_user(connection, given) if before else given
    state.count_changes(connection, written)
    new = sum(after.values()) - sum(before.values())
    return Merged(new, given.total() - written, after)


def _write_sqlite(driver: Any, columns: Columns, on_conflict: str) -> int:
    """SQLite stores NaN as NULL, and Python binds it several times faster than None."""
    values: list[object] = [None] * (4 * len(columns[0]))
    values[0::4], values[1::4], values[2::4], values[3::4] = columns
    written = 0
    for start in range(0, len(values), 4 * _SQLITE_ROWS):
        part = values[start : start + 4 * _SQLITE_ROWS]
        statement = "INSERT INTO ratings VALUES " + ",".join(["(?,?,?,?)"] * (len(part) // 4))
        written += driver.execute(statement + on_conflict, part).rowcount
    return written


def _write_postgresql(driver: Any, columns: Columns, on_conflict: str) -> int:
    """COPY cannot resolve conflicts, so where there may be some it fills a table in between."""
    with driver.cursor() as cursor:
        if on_conflict:
            cursor.execute("CREATE TEMPORARY TABLE incoming (LIKE ratings)")
        target = "incoming" if on_conflict else "ratings"
        with cursor.copy(f"COPY {target} FROM STDIN (FORMAT BINARY)") as copy:
            copy.set_types(["text", "text", "float8", "float8"])
            times = [None if math.isnan(one) else one for one in columns[3]]
            for row in zip(*columns[:3], times, strict=True):
                copy.write_row(row)
        if not on_conflict:
            return len(columns[0])
        cursor.execute("INSERT INTO ratings SELECT * FROM incoming" + on_conflict)
        written: int = cursor.rowcount
        cursor.execute("DROP TABLE incoming")
        return written
