"""One worker's hold on one rebuild: keeping it alive, writing under it, and giving it up."""

import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

from sqlalchemy import Connection

from app.core.kernels.runner import Progress
from app.errors import UnavailableError
from app.service.context import Context
from app.store import graphs, rebuilds
from app.store.backends.failures import BusyError

_HEARTBEAT_SECONDS = 0.3
_GRACE_SECONDS = 1.0
_RETRY_SECONDS = 1.0

Result = TypeVar("Result")


class StoppedError(Exception):
    """The process was asked to stop."""


class Lease:
    def __init__(
        self,
        context: Context,
        rebuild: rebuilds.Rebuild,
        holder: str,
        stop: threading.Event,
        listener: Progress,
    ) -> None:
        self.rebuild, self.holder = rebuild, holder
        self._context, self._stop, self._listener = context, stop, listener
        self._stage = ("reading", 0.0)
        self._lost = False

    def progress(self, stage: str, share: float) -> None:
        self._stage = (stage, share)
        self._listener(stage, share)
        self.check()

    def check(self) -> None:
        """Raise if the work should end."""
        if self._lost:
            raise rebuilds.LeaseLostError
        if self._stop.is_set():
            raise StoppedError

    def write(self, work: Callable[[Connection], Result]) -> Result:
        """Run `work` in a transaction that checks the lease, waiting out others' long writes."""
        while True:
            try:
                with self._holding() as connection:
                    return work(connection)
            except BusyError:
                self.check()

    def hand_back(self) -> None:
        # If this fails, the lease runs out and the rebuild is taken over.
        with suppress(UnavailableError), self._holding() as connection:
            rebuilds.hand_back(connection, self.rebuild.id)

    def fail(self, cause: str, *, final: bool) -> None:
        """Record the cause. If the database is what failed, it has a lease's time to return."""
        deadline = time.monotonic() + self._context.settings.lease_seconds
        while True:
            try:
                # First, and by itself: on a full disk this makes the room for the record.
                self.write(graphs.drop_unpublished_chunks)
                self.write(
                    lambda connection: rebuilds.fail(connection, self.rebuild.id, cause, final)
                )
            except StoppedError:
                pass
            except UnavailableError:
                if time.monotonic() > deadline:
                    raise
                if not self._stop.wait(_RETRY_SECONDS):
                    continue
            return

    @contextmanager
    def heartbeat(self) -> Iterator[None]:
        done = threading.Event()

        def beat() -> None:
            while not (done.wait(_HEARTBEAT_SECONDS) or self._lost):
                try:
                    with suppress(UnavailableError), self._holding() as connection:
                        rebuilds.report(connection, self.rebuild.id, *self._stage)
                except rebuilds.LeaseLostError:
                    self._lost = True

        thread = threading.Thread(target=beat, name="heartbeat")
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    @contextmanager
    def _holding(self) -> Iterator[Connection]:
        with self._context.database.begin("write") as connection:
            rebuilds.hold(connection, self.holder, self._context.settings.lease_seconds)
            yield connection


def take_lease(
    context: Context, waiting: rebuilds.Rebuild, stop: threading.Event, listener: Progress
) -> Lease | None:
    """Claim the waiting rebuild; None if another worker was first."""
    if waiting.status == "running":
        # A long write or an outage silences a living holder too. Once this worker can write, so
        # can that one, and it gets a moment to do so.
        with context.database.begin("write"):
            pass
        if stop.wait(_GRACE_SECONDS):
            return None
    holder = uuid.uuid4().hex
    with context.database.begin("write") as connection:
        rebuild = rebuilds.claim(connection, holder, context.settings.lease_seconds)
    return Lease(context, rebuild, holder, stop, listener) if rebuild else None
