"""The PostgreSQL backend: for a server that may restart or fail over, and clients that stall."""

import threading
from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import Any

import psycopg
from sqlalchemy import URL, Connection, text

from app.store.backends import Writes
from app.store.backends.probe import Probe
from app.store.backends.watched import WatchedConnection

_DEFAULTS = {"connect_timeout": 3, "tcp_user_timeout": 30_000}
_SESSION = """
    SELECT pg_backend_pid(), pg_postmaster_start_time(),
    current_setting('transaction_read_only') = 'on'
"""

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
        # By address: when the server there was started, and its probe.
        self._probes: dict[tuple[str, str, int], tuple[datetime, Probe]] = {}
        self._probes_lock = threading.Lock()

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
        connection: WatchedConnection = driver
        return connection.has_dropped()

    def close(self) -> None:
        with self._probes_lock:
            for _, probe in self._probes.values():
                probe.close()

    def interrupt(self, driver: Any) -> None:
        with suppress(psycopg.Error):
            driver.cancel_safe(timeout=1)

    def writes(self, connection: Connection) -> Writes:
        found: Writes = connection.execute(_WRITES).scalar_one()
        return found

    def end_stalled_writer(self, connection: Connection) -> bool:
        """End a writer that stalls in a COPY, which the server's own timeout does not."""
        return bool(connection.scalar(_END_STALLED, {"seconds": self._stall_timeout}))

    def clear_log(self, connection: Connection) -> None:
        """Does nothing: the server recycles its own log."""

    def _hosts(self, options: dict[str, Any]) -> list[dict[str, str]]:
        """List the hosts to try. The last primary is first, so a dead host delays no connection."""
        names, ports = (str(options.get(key) or "").split(",") for key in ("host", "port"))
        if len(names) == 1 or options.keys() & {"target_session_attrs", "load_balance_hosts"}:
            return [{}]
        ports *= len(names) if len(ports) == 1 else 1
        hosts = [{"host": name, "port": port} for name, port in zip(names, ports, strict=False)]
        return sorted(hosts, key=lambda host: host != self._last_primary)

    def _open(self, options: dict[str, Any]) -> WatchedConnection:
        """Connect to one host, with the session's settings in force and a probe watching."""
        stall = round(self._stall_timeout * 1000)
        settings = {
            "lock_timeout": round(self._write_timeout * 1000),
            # So that the server frees whatever a vanished host holds, snapshots included.
            "tcp_keepalives_idle": max(stall // 2000, 1),
            "tcp_keepalives_interval": max(stall // 6000, 1),
            "tcp_keepalives_count": 3,
            "sfr.stall_timeout": stall,
        }
        driver = WatchedConnection.connect(**{**options, "autocommit": True})
        try:
            driver.execute(";".join(f"SET {name} = {value}" for name, value in settings.items()))
            [(pid, started, driver.read_only_server)] = driver.execute(_SESSION).fetchall()
            probe = self._probe_for(driver.info, options, pid, started)
            probe.reserve()
        except BaseException:
            driver.close()
            raise
        driver.is_served = partial(probe.is_working, pid)
        return driver

    def _probe_for(
        self, info: psycopg.ConnectionInfo, options: dict[str, Any], pid: int, started: datetime
    ) -> Probe:
        """The probe of the server that a new connection has reached."""
        address = (info.host, info.hostaddr, info.port)
        with self._probes_lock:
            if address in self._probes:
                known_start, probe = self._probes[address]
                if known_start == started:
                    return probe
                # After a failover, a pooler leaves the reserved connection on the old server.
                probe.close()
            same_server = options | {
                "host": info.host,
                "hostaddr": info.hostaddr,
                "port": info.port,
            }
            # A pooler makes up the process id that it reports at login.
            probe = Probe(same_server, behind_pooler=info.backend_pid != pid)
            self._probes[address] = (started, probe)
            return probe
