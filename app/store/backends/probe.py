"""Asking PostgreSQL, on a second connection, whether it is working on a silent statement.

Usually the probe connects when it has a question, and no answer means that the server is gone.
A pooler such as PgBouncer accepts the login itself, and queues the question while its pool is full.
That looks just like a frozen server. So behind a pooler the probe reserves a connection in advance.
"""

import threading
import time
from collections.abc import Mapping
from typing import Any

import psycopg

from app.store.backends.watched import SilenceError, WatchedConnection

_OPTIONS = {
    "autocommit": True,
    "connect_timeout": 2,  # libpq takes no less.
    "keepalives_idle": 30,  # So that no firewall forgets the reserved connection, which idles.
}
_IS_WORKING = """
    SELECT FROM pg_stat_activity
    WHERE pid = %s AND state NOT LIKE 'idle%%' AND wait_event_type IS DISTINCT FROM 'Client'
"""


class Probe:
    """Asks a PostgreSQL server whether a silent statement is still running.

    All of a process's connections to that server share one probe, from any thread.
    """

    def __init__(self, options: Mapping[str, Any], *, behind_pooler: bool) -> None:
        self._options = {**options, **_OPTIONS}
        self._behind_pooler = behind_pooler
        self._lock = threading.Lock()
        self._reserved: WatchedConnection | None = None
        # When the reserved connection got no answer, unless the server has answered since.
        self._silent_since: float | None = None

    def reserve(self) -> None:
        """Behind a pooler, take a place in its pool, if the probe has none and one is free."""
        if not self._behind_pooler or not self._lock.acquire(blocking=False):
            return
        try:
            self._silent_since = None  # The caller has just connected.
            if self._reserved is None or self._reserved.has_dropped():
                self._release()
                self._reserved = WatchedConnection.connect(**self._options)
                self._reserved.execute("SELECT")  # The first statement takes the place.
        except psycopg.Error:
            self._release()
        finally:
            self._lock.release()

    def is_working(self, pid: int) -> bool:
        """Whether the statement of the server process `pid` is still worth waiting for."""
        answer = self._ask_on_reserved_connection(pid)
        return self._ask_on_new_connection(pid) if answer is None else answer

    def close(self) -> None:
        with self._lock:
            self._release()

    def _ask_on_reserved_connection(self, pid: int) -> bool | None:
        """None if there is no such connection, or if it has been closed."""
        asked_at = time.monotonic()
        with self._lock:
            if self._silent_since is not None and self._silent_since > asked_at:
                return False  # Another thread found that out while this one waited for the lock.
            if self._reserved is None:
                return None
            try:
                return _ask(self._reserved, pid)
            except SilenceError:
                self._silent_since = time.monotonic()
                self._release()
                return False
            except psycopg.Error:
                self._release()
                return None

    def _ask_on_new_connection(self, pid: int) -> bool:
        try:
            with WatchedConnection.connect(**self._options) as connection:
                return _ask(connection, pid)
        except SilenceError:
            # A full pool is the likely cause, unless the server is known to have fallen silent.
            return self._behind_pooler and self._silent_since is None
        except psycopg.Error as error:
            # A server that turns the question away is alive, and gets the benefit of the doubt.
            return "FATAL" in str(error) or error.sqlstate is not None

    def _release(self) -> None:
        if self._reserved is not None:
            self._reserved.close()
            self._reserved = None


def _ask(connection: WatchedConnection, pid: int) -> bool:
    return connection.execute(_IS_WORKING, [pid]).fetchone() is not None
