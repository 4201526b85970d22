"""Writing many ratings at the speed of the database. The caller holds the lock of `state`."""

import math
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
_UNLESS_OUTDATED = """
    ON CONFLICT (user_id, item_id) DO UPDATE
    SET rating = excluded.rating, "timestamp" = excluded."timestamp"
    WHERE NOT coalesce(ratings."timestamp" > excluded."timestamp", false)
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
    written = write(connection.connection.driver_connection, columns, bool(before))
    after = ratings.count_per_user(connection, given) if before else given
    state.count_changes(connection, written)
    new = sum(after.values()) - sum(before.values())
    return Merged(new, given.total() - written, after)


def _write_sqlite(driver: Any, columns: Columns, may_conflict: bool) -> int:
    """SQLite stores NaN as NULL, and Python binds it several times faster than None."""
    values: list[object] = [None] * (4 * len(columns[0]))
    values[0::4], values[1::4], values[2::4], values[3::4] = columns
    written = 0
    for start in range(0, len(values), 4 * _SQLITE_ROWS):
        part = values[start : start + 4 * _SQLITE_ROWS]
        statement = "INSERT INTO ratings VALUES " + ",".join(["(?,?,?,?)"] * (len(part) // 4))
        written += driver.execute(statement + _UNLESS_OUTDATED * may_conflict, part).rowcount
    return written


def _write_postgresql(driver: Any, columns: Columns, may_conflict: bool) -> int:
    """COPY cannot resolve conflicts, so where there may be some it fills a table in between."""
    with driver.cursor() as cursor:
        if may_conflict:
            cursor.execute("CREATE TEMPORARY TABLE incoming (LIKE ratings)")
        target = "incoming" if may_conflict else "ratings"
        with cursor.copy(f"COPY {target} FROM STDIN (FORMAT BINARY)") as copy:
            copy.set_types(["text", "text", "float8", "float8"])
            times = [None if math.isnan(time) else time for time in columns[3]]
            for row in zip(*columns[:3], times, strict=True):
                copy.write_row(row)
        if not may_conflict:
            return len(columns[0])
        cursor.execute("INSERT INTO ratings SELECT * FROM incoming" + _UNLESS_OUTDATED)
        written: int = cursor.rowcount
        cursor.execute("DROP TABLE incoming")
        return written
