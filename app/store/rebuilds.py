"""The queue of rebuilds, and the lease under which one worker at a time runs them.

Time is the database's, so workers' clocks need not agree. Expiry only allows a takeover; what
stops a late holder from publishing is that the lease no longer carries its name.
"""

from dataclasses import dataclass, replace
from typing import Any, Literal

from sqlalchemy import Connection, Select, delete, func, insert, select, update

from app.store.database import is_postgresql
from app.store.schema import lease, rebuilds

Status = Literal["queued", "running", "succeeded", "failed"]

MAX_ATTEMPTS = 3
KEPT = 100
UNREADABLE = "the graph cannot be read"
"""The reason that a replica gives. Every release uses these very words, and workers check it."""
_NEWEST = select(rebuilds).order_by(rebuilds.c.id.desc())
_OPEN = select(rebuilds).where(rebuilds.c.status.in_(["queued", "running"])).order_by(rebuilds.c.id)


class LeaseLostError(Exception):
    """Another worker has taken the rebuild over."""


@dataclass(frozen=True)
class Rebuild:
    id: int
    status: Status
    reason: str
    attempts: int
    stage: str | None
    progress: float
    requested_at: float
    started_at: float | None
    finished_at: float | None
    error: str | None
    graph_version: int | None


def now(connection: Connection) -> float:
    """The database's clock, in seconds since 1970."""
    clock = (
        "extract(epoch FROM clock_timestamp())"
        if is_postgresql(connection)
        else "(julianday('now') - julianday('1970-01-01')) * 86400"
    )
    return float(connection.exec_driver_sql(f"SELECT {clock}").scalar_one())


def find(connection: Connection, rebuild_id: int) -> Rebuild | None:
    return _first(connection, _NEWEST.filter_by(id=rebuild_id))


def newest(connection: Connection) -> Rebuild | None:
    return _first(connection, _NEWEST)


def totals(connection: Connection) -> dict[str, int]:
    """How many rebuilds have ever succeeded and failed."""
    return connection.execute(select(lease.c.succeeded, lease.c.failed)).one()._asdict()


def is_queued(connection: Connection) -> bool:
    return _first(connection, _OPEN.filter_by(status="queued")) is not None


def request(connection: Connection, reason: str) -> Rebuild:
    """Queue a rebuild, or join the one that is waiting."""
    _lock(connection)
    if waiting := _first(connection, _OPEN.filter_by(status="queued")):
        if waiting.reason == UNREADABLE != reason:  # A worker may decline that one, but not this.
            _set(connection, waiting.id, reason=reason)
            return replace(waiting, reason=reason)
        return waiting
    number = (connection.scalar(select(func.max(rebuilds.c.id))) or 0) + 1
    queue = insert(rebuilds).values(
        id=number,
        status="queued",
        reason=reason,
        attempts=0,
        progress=0,
        requested_at=now(connection),
    )
    return Rebuild(**connection.execute(queue.returning(rebuilds)).one()._asdict())


def request_after(connection: Connection, last_id: int | None, reason: str) -> None:
    """Queue a rebuild, unless another worker that saw the same last one has done so."""
    _lock(connection)
    if connection.scalar(select(func.max(rebuilds.c.id))) == last_id:
        request(connection, reason)


def claimable(connection: Connection) -> Rebuild | None:
    """The rebuild that a worker could start or take over now."""
    rebuild = _first(connection, _OPEN)
    if rebuild is None or (connection.scalar(select(lease.c.expires_at)) or 0) > now(connection):
        return None
    return rebuild


def claim(connection: Connection, holder: str, seconds: float) -> Rebuild | None:
    """Take the lease and the oldest open rebuild, if both are free."""
    _lock(connection)
    rebuild = claimable(connection)
    if rebuild is None:
        return None
    if rebuild.attempts >= MAX_ATTEMPTS:
        cause = f"its worker died {MAX_ATTEMPTS} times, perhaps for lack of memory, or was cut off"
        finish(connection, rebuild.id, error=cause)
        return None
    started = now(connection)
    connection.execute(update(lease).values(holder=holder, expires_at=started + seconds))
    attempts = rebuild.attempts + 1
    _set(connection, rebuild.id, status="running", attempts=attempts, started_at=started)
    return rebuild


def hold(connection: Connection, holder: str, seconds: float) -> None:
    """Extend the lease, and keep others from taking it until this transaction ends."""
    if _lock(connection) != holder:
        raise LeaseLostError
    connection.execute(update(lease).values(expires_at=now(connection) + seconds))


def report(connection: Connection, rebuild_id: int, stage: str, progress: float) -> None:
    _set(connection, rebuild_id, stage=stage, progress=progress)


def hand_back(connection: Connection, rebuild_id: int) -> None:
    """Give up the lease on an unfinished rebuild, without counting the attempt."""
    attempts = rebuilds.c.attempts - 1
    _set(connection, rebuild_id, status="queued", attempts=attempts, stage=None, progress=0)
    connection.execute(update(lease).values(holder=None, expires_at=None))


def fail(connection: Connection, rebuild_id: int, cause: str, final: bool) -> None:
    """Record a failure, and queue the rebuild again unless it is final or out of attempts."""
    rebuild = find(connection, rebuild_id)
    if final or rebuild is None or rebuild.attempts >= MAX_ATTEMPTS:
        finish(connection, rebuild_id, error=cause)
        return
    _set(connection, rebuild_id, status="queued", stage=None, progress=0, error=cause)
    connection.execute(update(lease).values(holder=None, expires_at=None))


def failures_in_a_row(connection: Connection) -> int:
    succeeded = select(func.max(rebuilds.c.id)).filter_by(status="succeeded")
    since = rebuilds.c.id > (connection.scalar(succeeded) or 0)
    return connection.execute(
        select(func.count()).where(since, rebuilds.c.status == "failed")
    ).scalar_one()


def decline(connection: Connection, rebuild_id: int, graph_version: int) -> bool:
    """Answer a replica's request with the graph that there is, unless someone has joined it."""
    _lock(connection)
    asked = update(rebuilds).filter_by(id=rebuild_id, status="queued", reason=UNREADABLE)
    outcome = {"status": "succeeded", "progress": 1, "graph_version": graph_version}
    return bool(connection.execute(asked.values(finished_at=now(connection), **outcome)).rowcount)


def finish(
    connection: Connection,
    rebuild_id: int,
    *,
    graph_version: int | None = None,
    error: str | None = None,
) -> None:
    """Record the outcome, give up the lease and forget the oldest rebuilds."""
    status = "succeeded" if error is None else "failed"
    outcome = {"status": status, "graph_version": graph_version, "error": error}
    _set(connection, rebuild_id, stage=None, progress=1, finished_at=now(connection), **outcome)
    tally = {"holder": None, "expires_at": None, status: lease.c[status] + 1}
    connection.execute(update(lease).values(tally))
    connection.execute(delete(rebuilds).where(rebuilds.c.id <= rebuild_id - KEPT))


def _lock(connection: Connection) -> str | None:
    if is_postgresql(connection):
        # A process that freezes in here must not keep the row from everyone else.
        connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = '5s'")
    return connection.execute(select(lease.c.holder).with_for_update()).scalar()


def _first(connection: Connection, query: Select[*tuple[Any, ...]]) -> Rebuild | None:
    row = connection.execute(query.limit(1)).first()
    return Rebuild(**row._asdict()) if row else None


def _set(connection: Connection, rebuild_id: int, **values: object) -> None:
    connection.execute(update(rebuilds).filter_by(id=rebuild_id).values(values))
