"""Writing many ratings or events at the speed of the database."""

import math
import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Table, text

from app.store import pairs, state
from app.store.database import execute, is_postgresql
from app.store.schema import occasions

Columns = tuple[Sequence[str], Sequence[str], Sequence[object], Sequence[float]]
"""Users, items, ratings or kinds, and times (NaN for none). No key repeats; their order is best."""

_Written = tuple[int, int | None]
"""The rows that were written; and how many of them are new, if the database says."""

_ROWS_A_STATEMENT = 500
_COPY_TYPES = {str: "text", float: "float8", int: "int8"}
_CHANGES = {
    "ratings": 'rating = excluded.rating, "timestamp" = excluded."timestamp"',
    "events": '"timestamp" = coalesce(excluded."timestamp", events."timestamp")',
}
_EXTREMES = {
    "first_time": ("min", "least"),
    "last_time": ("max", "greatest"),
    "value": ("max", "greatest"),
}
"""Which of two occasions' fields stays: the function in SQLite, and in PostgreSQL."""


@dataclass(frozen=True)
class Merged:
    """How many merged rows were new, and how many lost to a later stored one."""

    new: int
    outdated: int
    rows_per_user: Mapping[str, int]
    are_first_rows: bool
    """Whether none of the users had a row before."""
    repeats: int = 0
    """The events that are kept beside a later one."""


@dataclass(frozen=True)
class Saved:
    rows: int
    rows_per_user: Mapping[str, int]
    """Only of those who may now be past the limit."""
    outdated: int = 0


def merge(connection: Connection, table: Table, columns: Columns) -> Merged:
    """Store a part of an import. A stored row with a later time stays."""
    given = Counter(columns[0])
    before = pairs.count_per_user(connection, table, given)
    write = _write_postgresql if is_postgresql(connection) else _write_sqlite
    try:
        written, new = write(connection, table, columns, _unless_outdated(table) if before else "")
    except connection.dialect.loaded_dbapi.IntegrityError:
        # One of these users has just written, and so has rows now.
        if before or not is_postgresql(connection):
            raise
        execute(connection, "ROLLBACK TO part")
        return merge(connection, table, columns)
    after = pairs.count_per_user(connection, table, given) if before else given
    state.count_changes(connection, written)
    pairs.count_newcomers(connection, table, given.keys() - before.keys())
    if new is None:
        new = sum(after.values()) - sum(before.values())
    return Merged(new, given.total() - written, after, not before)


def write_rows(
    connection: Connection,
    table: Table,
    rows: Sequence[tuple[Any, ...]],
    limit: int,
    *,
    always: bool = False,
) -> Saved:
    """Write a few rows in key order. Unless `always`, a later stored row wins, as in a merge."""
    if not rows:
        return Saved(0, {})
    given = Counter(row[0] for row in rows)
    before = pairs.count_per_user(connection, table, given)
    on_conflict = _overwriting(table) if always else _unless_outdated(table)
    written = _insert(connection, table, [value for row in rows for value in row], on_conflict)
    state.count_changes(connection, len(rows))
    pairs.count_newcomers(connection, table, given.keys() - before.keys())
    close = [user for user in given if before.get(user, 0) + given[user] > limit]
    return Saved(len(rows), pairs.count_per_user(connection, table, close), len(rows) - written)


def merge_occasions(
    connection: Connection, rows: Sequence[Sequence[Any]], *, are_new: bool
) -> None:
    """Widen the stored occasions by these, whose rows in `events` the caller has just written."""
    on_conflict = "" if are_new else _widening(connection)
    if is_postgresql(connection) and len(rows) > _ROWS_A_STATEMENT:
        _copy(connection, occasions, rows, on_conflict)
    else:
        _insert(connection, occasions, [value for row in rows for value in row], on_conflict)


def copy_occasions(connection: Connection, source: str, target: str) -> None:
    """Widen one user's occasions by all of another's. The target has those events already."""
    rows = "SELECT :target, item_id, kind, day, first_time, last_time, value FROM occasions"
    copy = f"INSERT INTO occasions {rows} WHERE user_id = :source{_widening(connection)}"
    connection.execute(text(copy), {"source": source, "target": target})


def _widening(connection: Connection) -> str:
    """The SQL by which a stored occasion takes in a new one of the same day."""
    changes = ", ".join(
        f"{name} = {functions[is_postgresql(connection)]}("
        f"coalesce(occasions.{name}, excluded.{name}), coalesce(excluded.{name}, occasions.{name}))"
        for name, functions in _EXTREMES.items()
    )
    return f" ON CONFLICT (user_id, item_id, kind, day) DO UPDATE SET {changes}"


def _overwriting(table: Table) -> str:
    keys = ", ".join(table.primary_key.columns.keys())
    return f" ON CONFLICT ({keys}) DO UPDATE SET {_CHANGES[table.name]}"


def _unless_outdated(table: Table) -> str:
    """The SQL condition under which a new row replaces the stored one.

    A stored time in the future, which earlier releases took, outdates nothing. A rating with a time
    in whole seconds may be of any moment in that second.
    """
    stored, given = f'{table.name}."timestamp"', 'excluded."timestamp"'
    outdated = f"{stored} > {given} AND {stored} <= {math.ceil(time.time() / 10) * 10}"
    if table.name == "ratings":
        outdated += f" AND ({stored} >= {given} + 1 OR {given} <> round({given}))"
    return f"{_overwriting(table)} WHERE NOT coalesce({outdated}, false)"


def _insert(connection: Connection, table: Table, values: list[object], on_conflict: str) -> int:
    """Insert rows, whose fields follow each other in `values`; return how many were written."""
    width, written = len(table.c), 0
    row = "(" + ",".join(["%s" if is_postgresql(connection) else "?"] * width) + ")"
    for start in range(0, len(values), width * _ROWS_A_STATEMENT):
        part = values[start : start + width * _ROWS_A_STATEMENT]
        statement = f"INSERT INTO {table.name} VALUES " + ",".join([row] * (len(part) // width))
        written += execute(connection, statement + on_conflict, part).rowcount
    return written


def _write_sqlite(
    connection: Connection, table: Table, columns: Columns, on_conflict: str
) -> _Written:
    """Write columns to SQLite. It stores NaN as NULL, which Python binds faster than None."""
    values: list[object] = [None] * (4 * len(columns[0]))
    values[0::4], values[1::4], values[2::4], values[3::4] = columns
    return _insert(connection, table, values, on_conflict), None


def _write_postgresql(
    connection: Connection, table: Table, columns: Columns, on_conflict: str
) -> _Written:
    times = [None if math.isnan(one) else one for one in columns[3]]
    return _copy(connection, table, zip(*columns[:3], times, strict=True), on_conflict)


def _copy(
    connection: Connection, table: Table, rows: Iterable[Sequence[Any]], on_conflict: str
) -> _Written:
    """Write rows by COPY; through a temporary table if they may conflict."""
    driver: Any = connection.connection.driver_connection
    with driver.cursor() as cursor:
        cursor.execute("SAVEPOINT part")
        if on_conflict:
            cursor.execute(f"CREATE TEMPORARY TABLE incoming (LIKE {table.name})")
        target = "incoming" if on_conflict else table.name
        with cursor.copy(f"COPY {target} FROM STDIN (FORMAT BINARY)") as copy:
            copy.set_types([_COPY_TYPES[one.type.python_type] for one in table.c])
            for row in rows:
                copy.write_row(row)
        written = new = cursor.rowcount
        if on_conflict:
            # A row that was inserted, and not updated, has no `xmax`.
            insert = f"INSERT INTO {table.name} SELECT * FROM incoming{on_conflict}"
            written, new = cursor.execute(
                f"WITH done AS ({insert} RETURNING xmax = 0 AS is_new) "
                "SELECT count(*), count(*) FILTER (WHERE is_new) FROM done"
            ).fetchone()
            cursor.execute("DROP TABLE incoming")
        cursor.execute("RELEASE part")
        return written, new
