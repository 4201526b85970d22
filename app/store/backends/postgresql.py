"""The PostgreSQL backend: for a server that may restart or fail over, and clients that stall."""

import selectors
from contextlib import suppress
from typing import Any

import psycopg
from sqlalchemy import URL, Connection, text

from app.store.backends import Writes
from app.store.backends.watched import WatchedConnection

_DEFAULTS = {"connect_timeout": 3, "tcp_user_timeout": 30_000}
_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)

_LOCKERS = """
    FROM pg_locks JOIN pg_stat_activity USING (pid)
    WHERE database = (SELECT oid FROM pg_database WHERE datname = current_database())
    AND pid <> pg_backend_pid()
"""
# Busy is a long hold on the row of `state`, or on all of it; an import holds neither for long.
_WRITES = text(f"""
    SELECT CASE WHEN current_setting('transaction_read_only') = 'on' THEN 'read_only'
    WHEN EXISTS (
        SELECT {_LOCKERS} AND relation = 'state'::regclass
        AND mode IN ('RowShareLock', 'ExclusiveLock')
        AND xact_start < clock_timestamp() - interval '1 second'
    ) THEN 'busy' ELSE 'ok' END
""")
_END_STALLED = text(f"""
    SELECT count(pg_terminate_backend(pid)) {_LOCKERS}
    AND relation IN ('state'::regclass, 'lease'::regclass) AND mode <> 'AccessShareLock'
    AND wait_event_type = 'Client'
    AND state_change < clock_timestamp() - make_interval(secs => :seconds)
""")


class Postgresql:
    def __init__(self, url: URL, write_timeout: float, stall_timeout: float) -> None:
        self.url = url.set(drivername="postgresql+psycopg")
        self._write_timeout, self._stall_timeout = write_timeout, stall_timeout
        self._last_primary: dict[str, str] = {}

    def connect(self, *arguments: Any, **options: Any) -> WatchedConnection:
        """Connect to the host that takes writes; while there is none, to any that answers."""
        # In a SQL_ASCII database, the driver would otherwise hand over all text as bytes.
        options = _DEFAULTS | options | {"client_encoding": "UTF8"}
        standbys: list[WatchedConnection] = []
        failures = []
        for host in self._hosts(options):
            try:
                driver = self._open(options | host)
            except psycopg.OperationalError as error:
                failures.append(error)
                continue
            if not driver.read_only_server:
                self._last_primary = host
                break
            standbys.append(driver)
        else:
            if not standbys:
                raise failures[-1]
            driver = standbys.pop(0)
        for unused in standbys:
            unused.close()
        return driver

    def has_dropped(self, driver: Any) -> bool:
        """Whether the socket is readable, which on an idle connection means that it closed."""
        if driver.closed:
            return True
        with _Selector() as selector:
            selector.register(driver.fileno(), selectors.EVENT_READ)
            return bool(selector.select(0))

    def interrupt(self, driver: Any) -> None:
        with suppress(psycopg.Error):
            driver.cancel_safe(timeout=1)

    def writes(self, connection: Connection) -> Writes:
        found: Writes = connection.execute(_WRITES).scalar_one()
        return found

    def end_stalled_writer(self, connection: Connection) -> bool:
        """End a writer that stalls in a COPY, which the server's own timeout does not."""
        return bool(connection.scalar(_END_STALLED, {"seconds": self._stall_timeout}))

    def _hosts(self, options: dict[str, Any]) -> list[dict[str, str]]:
        """The last primary comes first, so that a dead host does not delay every connection."""
        names, ports = (str(options.get(key) or "").split(",") for key in ("host", "port"))
        if len(names) == 1 or options.keys() & {"target_session_attrs", "load_balance_hosts"}:
            return [{}]
        ports *= len(names) if len(ports) == 1 else 1
        hosts = [{"host": name, "port": port} for name, port in zip(names, ports, strict=False)]
        return sorted(hosts, key=lambda host: host != self._last_primary)

    def _open(self, options: dict[str, Any]) -> WatchedConnection:
        stall = round(self._stall_timeout * 1000)
        return WatchedConnection.open(
            options,
            {
                "lock_timeout": round(self._write_timeout * 1000),
                # So that the server frees whatever a vanished host holds, snapshots included.
                "tcp_keepalives_idle": max(stall // 2000, 1),
                "tcp_keepalives_interval": max(stall // 6000, 1),
                "tcp_keepalives_count": 3,
                "sfr.stall_timeout": stall,
            },
        )
