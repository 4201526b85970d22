"""Running one rebuild under the lease, from reading the ratings to publishing the graph."""

import logging
import tempfile
import threading
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from typing import Any

from sqlalchemy import Connection

from app.core import Model, Ratings, build_model
from app.core.config import Config
from app.core.kernels.runner import Progress, Runner, no_progress
from app.errors import SfrError, UnavailableError
from app.service.context import Context
from app.service.rebuilds.cluster import open_executor
from app.store import graphs, ratings, rebuilds, state
from app.store.snapshot import checksum, write_snapshot

log = logging.getLogger(__name__)

_HEARTBEAT_SECONDS = 0.3


class _StoppedError(Exception):
    """The process was asked to stop."""


def run_next_rebuild(
    context: Context, config: Config, stop: threading.Event, progress: Progress = no_progress
) -> bool:
    """Run the rebuild that is waiting, if there is one and the lease is free."""
    database, holder = context.database, uuid.uuid4().hex
    with database.connect() as connection:
        waiting = rebuilds.claimable(connection)
    if waiting is None:
        return False
    if waiting.reason == rebuilds.UNREADABLE and _declined(context, waiting):
        return True
    with database.begin("write") as connection:
        rebuild = rebuilds.claim(connection, holder, context.settings.lease_seconds)
    if rebuild is None:
        return False
    log.info("rebuild started", extra={"rebuild": rebuild.id, "reason": rebuild.reason})
    try:
        _Attempt(context, rebuild.id, holder, stop, progress).run(config)
    except rebuilds.LeaseLostError:
        log.warning("rebuild taken over by another worker", extra={"rebuild": rebuild.id})
    return True


def _declined(context: Context, asked: rebuilds.Rebuild) -> bool:
    """A replica of an earlier release asks again for each graph whose format it does not know.

    Only damage is mended by a rebuild; obeying such a replica would never end.
    """
    with context.database.begin("snapshot") as connection:
        graph = graphs.newest(connection)
        if graph is None or not graphs.is_intact(connection, graph):
            return False
    with context.database.begin("write") as connection:
        declined = rebuilds.decline(connection, asked.id, graph.version)
    if declined:
        log.warning("graph %d is intact; upgrade the replica that cannot read it", graph.version)
    return declined


class _Attempt:
    def __init__(
        self,
        context: Context,
        rebuild_id: int,
        holder: str,
        stop: threading.Event,
        listener: Progress,
    ) -> None:
        self._context, self._id, self._holder = context, rebuild_id, holder
        self._stop, self._listener = stop, listener
        self._stage = ("reading", 0.0)
        self._lost = False
        self._started = time.monotonic()

    def run(self, config: Config) -> None:
        try:
            with self._heartbeat():
                data, changes = self._read()
                scheduler = self._context.settings.dask_scheduler
                with open_executor(scheduler, self._check) as executor:
                    model = build_model(data, config, runner=Runner(executor, self._progress))
                self._publish(model, data, changes)
        except rebuilds.LeaseLostError:
            raise
        except (_StoppedError, KeyboardInterrupt, UnavailableError) as error:
            # If this fails too, the lease runs out and the rebuild is taken over.
            with suppress(UnavailableError), self._holding() as connection:
                rebuilds.hand_back(connection, self._id)
            if not isinstance(error, _StoppedError):
                raise
        except Exception as error:
            log.exception("rebuild failed", extra={"rebuild": self._id})
            cause = (
                str(error)
                if isinstance(error, SfrError)
                else f"{type(error).__name__}; see the worker's log"
            )
            with self._holding() as connection:
                rebuilds.finish(connection, self._id, error=cause)

    def _read(self) -> tuple[Ratings, int]:
        with self._context.database.begin("snapshot") as connection:
            now, total = state.read(connection), ratings.count(connection)

            def batches() -> Iterator[Sequence[Any]]:
                for done, batch in enumerate(ratings.stream(connection, timestamps=False)):
                    self._progress("reading", done * ratings.BATCH / total)
                    yield batch

            return Ratings.from_rows(chain.from_iterable(batches()), scale=now.scale), now.changes

    def _publish(self, model: Model, data: Ratings, changes: int) -> None:
        """Upload in short transactions, which let other writers in; then switch in one."""
        with self._holding() as connection:
            graphs.drop_unpublished_chunks(connection)
        with tempfile.TemporaryFile() as file:
            write_snapshot(model, file)
            size, digest = file.tell(), checksum(file)
            file.seek(0)
            for position, chunk in enumerate(iter(lambda: file.read(graphs.CHUNK_BYTES), b"")):
                self._progress("publishing", position * graphs.CHUNK_BYTES / size)
                with self._holding() as connection:
                    graphs.add_chunk(connection, self._holder, position, chunk)
        with self._holding() as connection:
            graph = graphs.StoredGraph(
                version=(state.read(connection).graph_version or 0) + 1,
                upload=self._holder,
                checksum=digest,
                size_bytes=size,
                config=model.config.model_dump_json(),
                changes=changes,
                user_count=len(data.user_ids),
                item_count=len(data.item_ids),
                rating_count=len(data),
                edge_count=len(model.graph.co_raters),
                built_at=rebuilds.now(connection),
                build_seconds=round(time.monotonic() - self._started, 3),
            )
            graphs.publish(connection, graph)
            graphs.drop_unpublished_chunks(connection)
            rebuilds.finish(connection, self._id, graph_version=graph.version)
        log.info(
            "rebuild succeeded",
            extra={"rebuild": self._id, "version": graph.version, "seconds": graph.build_seconds},
        )

    def _progress(self, stage: str, share: float) -> None:
        self._stage = (stage, share)
        self._listener(stage, share)
        self._check()

    def _check(self) -> None:
        if self._lost:
            raise rebuilds.LeaseLostError
        if self._stop.is_set():
            raise _StoppedError

    @contextmanager
    def _holding(self) -> Iterator[Connection]:
        """A transaction that only the lease's holder gets."""
        with self._context.database.begin("write") as connection:
            rebuilds.hold(connection, self._holder, self._context.settings.lease_seconds)
            yield connection

    @contextmanager
    def _heartbeat(self) -> Iterator[None]:
        done = threading.Event()

        def beat() -> None:
            while not (done.wait(_HEARTBEAT_SECONDS) or self._lost):
                try:
                    with suppress(UnavailableError), self._holding() as connection:
                        rebuilds.report(connection, self._id, *self._stage)
                except rebuilds.LeaseLostError:
                    self._lost = True

        thread = threading.Thread(target=beat, name="heartbeat")
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
