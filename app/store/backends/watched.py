"""A PostgreSQL connection that does not wait for ever on a server that has fallen silent.

A deadline cannot tell such a server from a long query. So after a short silence, a second
connection asks the server whether it is in fact working on the first one's statement.
"""

import time
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import psycopg
from psycopg.abc import PQGen

_PATIENCE_SECONDS = 1.5
_LONGEST_PATIENCE_SECONDS = 5.0
_PROBE_CONNECT_SECONDS = 2  # libpq takes no less.
_IS_WORKING = """
    SELECT FROM pg_stat_activity
    WHERE pid = %s AND state NOT LIKE 'idle%%' AND wait_event_type IS DISTINCT FROM 'Client'
"""

Result = TypeVar("Result")


class WatchedConnection(psycopg.Connection[tuple[Any, ...]]):
    read_only_server = False
    _is_served: Callable[[], bool] = staticmethod(lambda: False)

    @classmethod
    def open(cls, options: Mapping[str, Any], settings: Mapping[str, int]) -> "WatchedConnection":
        """With the session's `settings` in force."""
        driver = cls.connect(**{**options, "autocommit": True})
        try:
            statements = [f"SET {name} = {value}" for name, value in settings.items()]
            driver.execute(";".join(statements))
            # Not the driver's `backend_pid`, which a pooler makes up.
            asked = "SELECT pg_backend_pid(), current_setting('transaction_read_only') = 'on'"
            [(pid, driver.read_only_server)] = driver.execute(asked).fetchall()
        except BaseException:
            driver.close()
            raise
        info = driver.info
        same_server = {**options, "host": info.host, "hostaddr": info.hostaddr, "port": info.port}
        driver._is_served = lambda: _is_working(same_server, pid)
        return driver

    def wait(self, gen: PQGen[Result], *arguments: Any, **options: Any) -> Result:
        """psycopg sends and receives through this, and wakes `gen` ten times a second."""
        return super().wait(self._watching(gen), *arguments, **options)

    def _watching(self, steps: PQGen[Result]) -> PQGen[Result]:
        patience, heard, abandoned = _PATIENCE_SECONDS, time.monotonic(), False
        try:
            wanted = next(steps)
            while True:
                if ready := (yield wanted):
                    heard, abandoned = time.monotonic(), False
                elif abandoned:  # One look later, since the answer may have crossed the question.
                    self.pgconn.finish()
                    raise psycopg.OperationalError("the server does not answer")
                elif time.monotonic() - heard > patience:
                    abandoned, heard = not self._is_served(), time.monotonic()
                    patience = min(2 * patience, _LONGEST_PATIENCE_SECONDS)
                wanted = steps.send(ready)
        except StopIteration as done:
            result: Result = done.value
            return result


def _is_working(options: Mapping[str, Any], pid: int) -> bool:
    options = {**options, "autocommit": True, "connect_timeout": _PROBE_CONNECT_SECONDS}
    try:
        with WatchedConnection.connect(**options) as probe:
            return probe.execute(_IS_WORKING, [pid]).fetchone() is not None
    except psycopg.Error as error:
        # A server that turns the question away is alive, and gets the benefit of the doubt.
        return "FATAL" in str(error) or error.sqlstate is not None
