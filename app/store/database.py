"""Connections and transactions: the one place that commits, rolls back and translates errors."""

import hashlib
import logging
import time
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from sqlalchemy import (
    ClauseElement,
    ColumnElement,
    Connection,
    Select,
    Table,
    bindparam,
    create_engine,
    event,
    exc,
)
from sqlalchemy.dialects import postgresql, sqlite

from app.errors import UnavailableError
from app.store.backends import Mode, Writes
from app.store.backends.failures import BusyError, OutageError, ReadOnlyError, translated
from app.store.backends.urls import backend_for

log = logging.getLogger(__name__)

_BEGIN = {
    ("sqlite", "snapshot"): "BEGIN",
    ("sqlite", "write"): "BEGIN IMMEDIATE",
    ("postgresql", "snapshot"): "BEGIN ISOLATION LEVEL REPEATABLE READ",
    ("postgresql", "write"): (
        "BEGIN ISOLATION LEVEL READ COMMITTED; SELECT set_config("
        "'idle_in_transaction_session_timeout', current_setting('sfr.stall_timeout'), true)"
    ),
}
_LAST_STATEMENTS = "last statements"
_HOT_KEYS = 16
_KEYS_AT_ONCE = 5000
_POOL_SIZE = 16
_POOL_SECONDS = 3


class Database:
    """A pool of connections to one SQLite file or PostgreSQL database."""

    def __init__(
        self, url: str, *, write_timeout: float = 5.0, stall_timeout: float = 30.0
    ) -> None:
        self.backend = backend_for(url, write_timeout, stall_timeout)
        self.write_timeout = write_timeout
        where = self.backend.url.difference_update_query(self.backend.url.query.keys() - {"host"})
        self.name = where.render_as_string(hide_password=True)
        self.fingerprint = hashlib.sha256(self.name.encode()).hexdigest()[:16]
        self._doubted_at = 0.0
        self.is_away = False
        """Whether the latest use of a connection ended without an answer from the database."""
        # Transactions begin explicitly, so a plain read costs no extra round trip.
        self._engine = create_engine(
            self.backend.url,
            isolation_level="AUTOCOMMIT",
            pool_size=_POOL_SIZE,
            pool_timeout=_POOL_SECONDS,
            pool_use_lifo=True,
            hide_parameters=True,
        )
        event.listen(self._engine, "do_connect", self._connect)
        event.listen(self._engine, "checkout", self._check)

    def close(self) -> None:
        self._engine.dispose()
        self.backend.close()

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        """A connection on which each statement sees the latest commit."""
        try:
            with self._engine.connect() as connection:
                yield connection
            self.is_away = False
        except exc.TimeoutError as error:
            raise UnavailableError("all database connections are in use") from error
        except (exc.DBAPIError, self._engine.dialect.loaded_dbapi.Error) as error:
            cause = error.orig or error if isinstance(error, exc.DBAPIError) else error
            if (failure := translated(cause)) is None:
                raise
            if isinstance(failure, OutageError):
                self._doubted_at = time.monotonic()
                self.is_away = not isinstance(failure, ReadOnlyError)
            raise failure from cause

    @contextmanager
    def begin(self, mode: Mode) -> Iterator[Connection]:
        """A connection inside a transaction."""
        with self.begin_with(mode, []) as (connection, _):
            yield connection

    @contextmanager
    def begin_with(self, mode: Mode, first: list[str]) -> Iterator[tuple[Connection, list[Any]]]:
        """Like `begin`, after some `first` statements; also yields the rows of the last one."""
        try:
            with self.connect() as connection, transaction(connection, mode, first) as rows:
                yield connection, rows
        except BusyError:
            self.end_stalled_writer()
            raise

    def writes(self) -> Writes:
        """Report whether the database accepts writes, is busy, or is read-only.

        From a standby, the next connection seeks the primary.
        """
        with self.connect() as connection:
            writes = self.backend.writes(connection)
        if writes == "read_only":
            self._doubted_at = time.monotonic()
        return writes

    def end_stalled_writer(self) -> None:
        with suppress(UnavailableError), self.connect() as connection:
            if self.backend.end_stalled_writer(connection):
                log.warning("ended a writer that held the lock past SFR_STALL_TIMEOUT in silence")

    def clear_log(self) -> None:
        """Try to remove deleted rows from the write-ahead log. A long reader can prevent that."""
        with suppress(UnavailableError), self.connect() as connection:
            self.backend.clear_log(connection)

    def _connect(self, _dialect: object, record: Any, arguments: Any, options: Any) -> Any:
        driver = self.backend.connect(*arguments, **options)
        record.info["opened_at"] = time.monotonic()
        return driver

    def _check(self, driver: Any, record: Any, _proxy: object) -> None:
        """Have the pool replace a connection that is dead, or older than the last outage."""
        if record.info["opened_at"] < self._doubted_at or self.backend.has_dropped(driver):
            raise exc.DisconnectionError


@contextmanager
def transaction(
    connection: Connection, mode: Mode, first: Sequence[str] = ()
) -> Iterator[list[Any]]:
    """Commit if the block ends normally, and roll back otherwise."""
    last = connection.info[_LAST_STATEMENTS] = list[str]()
    try:
        cursor = _execute_all(connection, [_BEGIN[connection.dialect.name, mode], *first])
        yield cursor.fetchall() if first else []
        _execute_all(connection, [*last, "COMMIT"])
    except BaseException:
        # On a lost connection this fails too, and would hide why it was lost.
        with suppress(exc.DBAPIError, connection.dialect.loaded_dbapi.Error):
            if not connection.invalidated:
                execute(connection, "ROLLBACK")
        raise


def execute(connection: Connection, sql: str, parameters: Any = ()) -> Any:
    """Run SQL on the driver itself: SQLAlchemy costs several times what a small statement does."""
    cursor = connection.connection.driver_connection.cursor()  # type: ignore[union-attr]
    try:
        cursor.execute(sql, *[parameters] * bool(parameters))
    except connection.dialect.loaded_dbapi.Error as error:
        if isinstance(translated(error), OutageError):
            connection.invalidate()
        raise
    return cursor


def at_commit(connection: Connection, sql: str) -> None:
    """Send a statement with the commit, so that its row is locked for no longer than that."""
    connection.info[_LAST_STATEMENTS].append(sql)


def _execute_all(connection: Connection, statements: list[str]) -> Any:
    """Run statements in one round trip, and return a cursor on the last one's result."""
    if not is_postgresql(connection):
        return [execute(connection, sql) for sql in statements][-1]
    cursor = execute(connection, "; ".join(statements))
    while cursor.nextset():
        pass
    return cursor


class HotQuery:
    """A query that every request runs, compiled once."""

    def __init__(self, query: ClauseElement) -> None:
        self._sql = {
            "sqlite": str(query.compile(dialect=sqlite.dialect(paramstyle="named"))),
            "postgresql": str(query.compile(dialect=postgresql.psycopg.dialect())),  # type: ignore[no-untyped-call]
        }

    def rows(self, connection: Connection, **parameters: object) -> list[Any]:
        return list(execute(connection, self._sql[connection.dialect.name], parameters).fetchall())


class KeyedQuery:
    """A query for the rows with any of some keys, compiled once for each small number of keys."""

    def __init__(self, query: Select[*tuple[Any, ...]], key: ColumnElement[str]) -> None:
        self._query, self._key = query, key
        self._hot: dict[int, HotQuery] = {}

    def rows(self, connection: Connection, keys: Iterable[str], **parameters: object) -> list[Any]:
        wanted, key = list(keys), self._key
        if 0 < len(wanted) <= _HOT_KEYS:
            named = {f"key{k}": one for k, one in enumerate(wanted)}
            if len(named) not in self._hot:
                query = self._query.where(key.in_([bindparam(name) for name in named]))
                self._hot[len(named)] = HotQuery(query)
            return self._hot[len(named)].rows(connection, **named, **parameters)
        return self.rows_once(connection, wanted, **parameters)

    def rows_once(
        self, connection: Connection, wanted: Sequence[str], **parameters: object
    ) -> list[Any]:
        """Fetch the rows with some keys, for a query that is not worth compiling in advance."""
        key, found = self._key, list[Any]()
        for start in range(0, len(wanted), _KEYS_AT_ONCE):
            some = wanted[start : start + _KEYS_AT_ONCE]
            # The range keeps a planner that has no statistics yet from reading the whole table.
            query = self._query.where(key.in_(some), key >= min(some), key <= max(some))
            found += connection.execute(query, parameters).all()
        return found


def batches(connection: Connection, query: ClauseElement, size: int) -> Iterator[Sequence[Any]]:
    """The rows of a query on plain columns as the driver's own tuples, which halves the cost."""
    sql = str(query.compile(connection, compile_kwargs={"literal_binds": True}))
    driver: Any = connection.connection.driver_connection
    options = (
        {"name": f"rows_{uuid.uuid4().hex}", "binary": True} if is_postgresql(connection) else {}
    )
    cursor = driver.cursor(**options)
    try:
        cursor.execute(sql)
        while batch := cursor.fetchmany(size):
            yield batch
    finally:
        with suppress(connection.dialect.loaded_dbapi.Error):
            cursor.close()


def is_postgresql(connection: Connection) -> bool:
    return connection.dialect.name == "postgresql"


def upsert(connection: Connection, table: Table, rows: list[dict[str, Any]]) -> None:
    """Insert rows, or overwrite those with the same primary key."""
    if not rows:
        return
    insert = postgresql.insert(table) if is_postgresql(connection) else sqlite.insert(table)
    others = {name: insert.excluded[name] for name in rows[0] if not table.c[name].primary_key}
    keys = list(table.primary_key)
    connection.execute(insert.on_conflict_do_update(index_elements=keys, set_=others), rows)
