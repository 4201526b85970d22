"""The worker's loop: decide when a rebuild is due, and run those that are queued."""

import logging
import threading
import time
from dataclasses import dataclass
from datetime import datetime

from app.core.config import Config
from app.core.kernels.runner import Progress, no_progress
from app.errors import SfrError, UnavailableError
from app.service.context import Context
from app.service.rebuilds.attempt import run_next_rebuild
from app.service.rebuilds.status import (
    GraphStatus,
    Rebuild,
    get_rebuild,
    graph_status,
    request_rebuild,
)
from app.store import graphs, ratings, rebuilds, snapshot
from app.store.snapshot_format import FORMAT_VERSION

log = logging.getLogger(__name__)

_POLL_SECONDS = 0.25
_OUTDATED = "the graph's format is outdated"
_WATCH_SECONDS = 2.0
_RETRY_SECONDS = 60.0
_LONGEST_RETRY_SECONDS = 900.0


@dataclass
class Debounce:
    """A rebuild is due once changes pause for `delay`, or have gone on for `max_delay`."""

    delay: float
    max_delay: float
    _pending: int = 0
    _first_seen: float = 0.0
    _last_seen: float = 0.0

    def due(self, pending: int, now: float) -> bool:
        if pending != self._pending:
            if not self._pending:
                self._first_seen = now
            self._pending, self._last_seen = pending, now
        waited = now - self._last_seen >= self.delay or now - self._first_seen >= self.max_delay
        return pending > 0 and waited


def run_worker(context: Context, config: Config, stop: threading.Event) -> None:
    """Run rebuilds until `stop` is set. An outage of the database is waited out."""
    settings = context.settings
    debounce = Debounce(settings.rebuild_delay, settings.rebuild_max_delay)
    # Compared only once, so that workers with different settings cannot undo each other forever.
    compared = False
    format_checked: datetime | None = None
    next_watch = 0.0
    while not stop.is_set():
        try:
            status = graph_status(context)
            idle = _idle(context, status)
            if time.monotonic() > next_watch:
                context.database.end_stalled_writer()
                next_watch = time.monotonic() + _WATCH_SECONDS
            if not compared and status.version and not _built_with(status, config):
                # A new format may come with new defaults.
                is_outdated = _format_is_outdated(context)
                request_rebuild(context, _OUTDATED if is_outdated else "the settings changed")
            elif status.built_at != format_checked and idle:
                if _format_is_outdated(context):
                    _request_once(context, status, _OUTDATED)
                else:
                    format_checked = status.built_at
            compared = True
            # Held at zero while a rebuild is open, so that the waiting starts afresh after it.
            pending = status.pending_changes if settings.auto_rebuild and idle else 0
            if debounce.due(pending, time.monotonic()):
                _request_once(context, status, _what_changed(context))
            if run_next_rebuild(context, config, stop):
                debounce.due(0, time.monotonic())
            else:
                stop.wait(_POLL_SECONDS)
        except UnavailableError as error:
            log.warning("waiting for the database: %s", error.__cause__ or error)
            stop.wait(1)


def rebuild_now(context: Context, config: Config, progress: Progress = no_progress) -> Rebuild:
    """Queue a rebuild and see it through: here, unless another worker gets to it first."""
    rebuild = request_rebuild(context)
    while rebuild.status in ("queued", "running"):
        if not run_next_rebuild(context, config, threading.Event(), progress):
            time.sleep(_POLL_SECONDS)
        rebuild = get_rebuild(context, rebuild.id)
    if rebuild.status == "failed":
        raise SfrError(f"the rebuild failed: {rebuild.error}")
    return rebuild


def _request_once(context: Context, seen: GraphStatus, reason: str) -> None:
    last = seen.last_rebuild
    with context.database.begin("write") as connection:
        rebuilds.request_after(connection, last.id if last else None, reason)


def _what_changed(context: Context) -> str:
    with context.database.connect() as connection:
        return "ratings changed" if ratings.exist(connection) else "events changed"


def _built_with(status: GraphStatus, config: Config) -> bool:
    return {"profile": status.profile, **status.constants} == config.model_dump()


def _format_is_outdated(context: Context) -> bool:
    """Whether the graph has an earlier format. It serves, but without the newer parts."""
    with context.database.begin("snapshot") as connection:
        graph = graphs.newest(connection)
        start = graphs.first_bytes(connection, graph.upload) if graph else b""
    return (snapshot.format_of(start) or FORMAT_VERSION) < FORMAT_VERSION


def _idle(context: Context, status: GraphStatus) -> bool:
    """Whether no rebuild is open and the backoff is over, which doubles with each failure."""
    last = status.last_rebuild
    if last is None or last.status == "succeeded":
        return True
    if last.finished_at is None:
        return False
    with context.database.connect() as connection:
        failures, now = rebuilds.failures_in_a_row(connection), rebuilds.now(connection)
    pause = min(_RETRY_SECONDS * 2 ** (failures - 1), _LONGEST_RETRY_SECONDS)
    return bool(now - last.finished_at.timestamp() > pause)
