"""Connections and transactions: the one place that commits, rolls back and translates errors."""

import hashlib
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from sqlalchemy import URL, ClauseElement, Connection, Table, create_engine, event, exc, make_url
from sqlalchemy.dialects import postgresql, sqlite

from app.errors import InvalidInputError, UnavailableError

Mode = Literal["snapshot", "write"]

_BEGIN = {
    ("sqlite", "snapshot"): "BEGIN",
    ("sqlite", "write"): "BEGIN IMMEDIATE",
    ("postgresql", "snapshot"): "BEGIN ISOLATION LEVEL REPEATABLE READ",
    ("postgresql", "write"): "BEGIN ISOLATION LEVEL READ COMMITTED",
}
_POOL_SIZE = 16
_CONNECT_SECONDS = 3
_LOCK_NOT_AVAILABLE = "55P03"


class Database:
    """A pool of connections to one SQLite file or PostgreSQL database."""

    def __init__(self, url: str, *, write_timeout: float = 5.0) -> None:
        parsed = _parse(url)
        self.name = parsed.set(query={}).render_as_string(hide_password=True)
        self.fingerprint = hashlib.sha256(self.name.encode()).hexdigest()[:16]
        self._write_timeout = write_timeout
        if parsed.get_backend_name() == "sqlite":
            options: dict[str, Any] = {"timeout": write_timeout, "check_same_thread": False}
            prepare = self._prepare_sqlite
        else:
            options = {"connect_timeout": _CONNECT_SECONDS, "tcp_user_timeout": 30_000}
            options = {name: value for name, value in options.items() if name not in parsed.query}
            prepare = self._prepare_postgresql
        # Transactions begin explicitly, so a plain read costs no extra round trip.
        self._engine = create_engine(
            parsed,
            isolation_level="AUTOCOMMIT",
            connect_args=options,
            pool_size=_POOL_SIZE,
            pool_timeout=_CONNECT_SECONDS,
            pool_use_lifo=True,
            hide_parameters=True,
        )
        event.listen(self._engine, "connect", prepare)

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def connect(self) -> Iterator[Connection]:
        """A connection on which each statement sees the latest commit."""
        driver = self._engine.dialect.loaded_dbapi
        try:
            with self._engine.connect() as connection:
                yield connection
        except exc.TimeoutError as error:
            raise UnavailableError("all database connections are in use") from error
        except exc.DBAPIError as error:
            unusable = isinstance(error, exc.OperationalError | exc.InterfaceError)
            if unusable or error.connection_invalidated or type(error) is exc.DatabaseError:
                raise _unavailable(error.orig) from error.orig
            raise
        except driver.OperationalError as error:
            raise _unavailable(error) from error

    @contextmanager
    def begin(self, mode: Mode) -> Iterator[Connection]:
        """A connection inside a transaction."""
        with self.connect() as connection, transaction(connection, mode):
            yield connection

    def _prepare_sqlite(self, connection: Any, _record: object) -> None:
        # Switching a new file to WAL fails at once, with no busy wait, if others do the same.
        deadline = time.monotonic() + self._write_timeout
        while True:
            try:
                connection.execute("PRAGMA journal_mode = WAL")
                break
            except sqlite3.OperationalError as error:
                if not _is_busy(error) or time.monotonic() > deadline:
                    raise
                time.sleep(0.02)
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA cache_size = -32768")  # KiB
        connection.execute(f"PRAGMA journal_size_limit = {64 * 2**20}")

    def _prepare_postgresql(self, connection: Any, _record: object) -> None:
        connection.execute(f"SET lock_timeout = {round(self._write_timeout * 1000)}")
        connection.commit()


@contextmanager
def transaction(connection: Connection, mode: Mode) -> Iterator[None]:
    """Commit if the block ends normally, and roll back otherwise."""
    connection.exec_driver_sql(_BEGIN[connection.dialect.name, mode])
    try:
        yield
    except BaseException:
        connection.rollback()
        raise
    connection.exec_driver_sql("COMMIT")


class HotQuery:
    """A query that every request runs, compiled once and handed straight to the driver.

    SQLAlchemy's execution and row objects would cost several times what the query does.
    """

    def __init__(self, query: ClauseElement) -> None:
        self._sql = {
            "sqlite": str(query.compile(dialect=sqlite.dialect(paramstyle="named"))),
            "postgresql": str(query.compile(dialect=postgresql.psycopg.dialect())),  # type: ignore[no-untyped-call]
        }

    def rows(self, connection: Connection, **parameters: object) -> list[Any]:
        driver: Any = connection.connection.driver_connection
        try:
            return list(driver.execute(self._sql[connection.dialect.name], parameters).fetchall())
        except connection.dialect.loaded_dbapi.OperationalError:
            connection.invalidate()
            raise


def is_postgresql(connection: Connection) -> bool:
    return connection.dialect.name == "postgresql"


def upsert(connection: Connection, table: Table, rows: list[dict[str, Any]]) -> None:
    """Insert rows, or overwrite those with the same primary key."""
    insert = postgresql.insert(table) if is_postgresql(connection) else sqlite.insert(table)
    others = {name: insert.excluded[name] for name in rows[0] if not table.c[name].primary_key}
    keys = list(table.primary_key)
    connection.execute(insert.on_conflict_do_update(index_elements=keys, set_=others), rows)


def _parse(text: str) -> URL:
    # The message leaves the URL out, since it may hold a password.
    wrong = InvalidInputError(
        "SFR_DATABASE_URL must be sqlite:///FILE or postgresql://USER:PASSWORD@HOST/DATABASE, "
        "with any special character in the password percent-encoded"
    )
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        raise wrong from None
    backend = url.get_backend_name()
    if backend in ("postgres", "postgresql") and "@" not in f"{url.host}{url.database}":
        return url.set(drivername="postgresql+psycopg")
    if backend == "sqlite" and url.database and url.database != ":memory:":
        return url.set(drivername="sqlite", database=str(Path(url.database).resolve()))
    raise wrong


def _is_busy(error: BaseException | None) -> bool:
    return (
        getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY")
        or getattr(error, "sqlstate", None) == _LOCK_NOT_AVAILABLE
    )


def _unavailable(error: BaseException | None) -> UnavailableError:
    if _is_busy(error):
        return UnavailableError("the database is busy with another write, such as an import")
    return UnavailableError("the database is not available")
