"""The SQLite backend: one file on a local disk."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection

from app.errors import SfrError
from app.store.backends import Writes
from app.store.backends.failures import is_busy

_OLDEST = (3, 35)  # The first with RETURNING.
_PROBE_MILLISECONDS = 200


class Sqlite:
    def __init__(self, url: URL, write_timeout: float) -> None:
        if sqlite3.sqlite_version_info < _OLDEST:
            raise SfrError(
                f"this Python has SQLite {sqlite3.sqlite_version}, and sfr needs 3.35 or later; "
                "use a newer Python, or PostgreSQL"
            )
        self.path = Path(str(url.database)).resolve()
        self.url = url.set(drivername="sqlite", database=str(self.path))
        self._write_timeout = write_timeout

    def connect(self, *arguments: Any, **options: Any) -> sqlite3.Connection:
        options |= {"timeout": self._write_timeout, "check_same_thread": False}
        driver: sqlite3.Connection = sqlite3.connect(*arguments, **options)
        try:
            self._use_write_ahead_log(driver)
            driver.execute("PRAGMA synchronous = FULL")
            driver.execute("PRAGMA secure_delete = ON")  # An erased id is overwritten.
            driver.execute("PRAGMA cache_size = -32768")  # KiB
            driver.execute(f"PRAGMA journal_size_limit = {64 * 2**20}")
        except BaseException:
            driver.close()
            raise
        return driver

    def has_dropped(self, driver: Any) -> bool:
        return False

    def close(self) -> None:
        """Do nothing, since SQLite needs no connection outside the pool."""

    def interrupt(self, driver: Any) -> None:
        with suppress(sqlite3.Error):
            driver.interrupt()

    def writes(self, connection: Connection) -> Writes:
        """Report whether the database accepts writes, by taking its write lock for a moment."""
        try:
            with self._impatient(connection) as driver:
                driver.execute("BEGIN IMMEDIATE")
                driver.execute("ROLLBACK")
        except sqlite3.OperationalError as error:
            if is_busy(error):
                return "busy"
            if error.sqlite_errorname.startswith("SQLITE_READONLY"):
                return "read_only"
            raise
        return "ok"

    def clear_log(self, connection: Connection) -> None:
        with self._impatient(connection) as driver:
            driver.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def end_stalled_writer(self, connection: Connection) -> bool:
        """Always False: SQLite's lock is the operating system's, and ends with its process."""
        return False

    @contextmanager
    def _impatient(self, connection: Connection) -> Iterator[Any]:
        """The driver's connection, which meanwhile waits only a moment for a lock."""
        driver: Any = connection.connection.driver_connection
        driver.execute(f"PRAGMA busy_timeout = {_PROBE_MILLISECONDS}")
        try:
            yield driver
        finally:
            driver.execute(f"PRAGMA busy_timeout = {round(1000 * self._write_timeout)}")

    def _use_write_ahead_log(self, driver: sqlite3.Connection) -> None:
        # Switching a new file to WAL fails at once, with no busy wait, if others do the same.
        deadline = time.monotonic() + self._write_timeout
        while True:
            try:
                driver.execute("PRAGMA journal_mode = WAL")
            except sqlite3.OperationalError as error:
                if not is_busy(error) or time.monotonic() > deadline:
                    raise
                time.sleep(0.02)
            else:
                return
