"""Running one rebuild under the lease, from reading the ratings to publishing the graph."""

import hashlib
import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from sqlalchemy import Connection

from app.clock import without_future_times
from app.core.build import build_model
from app.core.config import Config
from app.core.coverage import personal_share
from app.core.interactions.log import Log
from app.core.kernels.runner import Progress, Runner, no_progress
from app.core.model import Model
from app.errors import SfrError, UnavailableError
from app.service.context import Context
from app.service.rebuilds.cluster import open_executor
from app.service.rebuilds.lease import Lease, StoppedError, take_lease
from app.service.rebuilds.vectors import upload_vectors
from app.store import graphs, items, pairs, rebuilds, schema, state, tallies, users, variants
from app.store.backends.failures import BusyError, RefusedError
from app.store.snapshot import snapshot_chunks

log = logging.getLogger(__name__)


def run_next_rebuild(
    context: Context, config: Config, stop: threading.Event, progress: Progress = no_progress
) -> bool:
    """Run the rebuild that is waiting, if there is one and the lease is free."""
    with context.database.connect() as connection:
        waiting = rebuilds.claimable(connection)
    if waiting is None:
        return False
    if waiting.reason == rebuilds.UNREADABLE and _declined(context, waiting):
        return True
    lease = take_lease(context, waiting, stop, progress)
    if lease is None:
        return False
    log.info("rebuild started", extra={"rebuild": lease.rebuild.id, "reason": lease.rebuild.reason})
    try:
        _attempt(context, lease, config)
    except rebuilds.LeaseLostError:
        log.warning("rebuild taken over by another worker", extra={"rebuild": lease.rebuild.id})
    return True


def _declined(context: Context, asked: rebuilds.Rebuild) -> bool:
    """Decline a replica's request for a rebuild if the graph is intact, and say whether it was.

    A replica of an earlier release asks again for each graph whose format it does not know. Only
    damage is mended by a rebuild; obeying such a replica would never end.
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


def _attempt(context: Context, lease: Lease, config: Config) -> None:
    started, rebuild_id = time.monotonic(), lease.rebuild.id
    try:
        with lease.heartbeat():
            data, titles, changes = _read(context, lease)
            with open_executor(context.settings.dask_scheduler, lease.check) as executor:
                model = build_model(
                    data, config, runner=Runner(executor, lease.progress), titles=titles
                )
            _publish(lease, model, data, changes, started)
        context.database.clear_log()  # An erasure could not, if this rebuild was reading then.
    except rebuilds.LeaseLostError:
        raise
    except (StoppedError, KeyboardInterrupt) as error:
        lease.hand_back()
        if isinstance(error, KeyboardInterrupt):
            raise
    except Exception as error:
        log.exception("rebuild failed", extra={"rebuild": rebuild_id})
        # An outage may be over in a moment, and is tried again; but not without end.
        passing = isinstance(error, UnavailableError) and not isinstance(error, RefusedError)
        lease.fail(_cause(error), final=not passing)


def _cause(error: Exception) -> str:
    if isinstance(error, SfrError):
        return str(error)
    return f"{type(error).__name__}; see the worker's log"


def read_log(connection: Connection, advance: Callable[[int], None]) -> Log:
    """All that a rebuild learns from; the caller holds a snapshot. `advance` hears of rows read."""
    from app.store.columnar import read_columns  # It loads Arrow, which no request needs.

    columns = read_columns(connection, advance)
    columns = columns._replace(times=without_future_times(columns.times))
    scale, products = state.read(connection).scale, variants.products(connection)
    return Log.of(columns, scale=scale, products=products).as_stored()


def _read(context: Context, lease: Lease) -> tuple[Log, dict[str, str], int]:
    with context.database.begin("snapshot") as connection:
        now = state.read(connection)
        total = sum(pairs.count(connection, table) for table in (*users.TABLES, schema.occasions))
        data = read_log(connection, lambda done: lease.progress("reading", min(done / total, 1)))
        titles = items.all_titles(connection)
        user_count = len(data.user_ids) + users.count_excluded(connection)
        correction = tallies.Correction.find(connection, user_count)
    if correction:
        with suppress(BusyError):
            context.write([], lambda connection, _: correction.apply(connection))
    return data, titles, now.changes


def _publish(lease: Lease, model: Model, data: Log, changes: int, started: float) -> None:
    """Upload in short transactions, which let other writers in; then switch in one."""
    lease.write(graphs.drop_unpublished_chunks)
    size, chunks = snapshot_chunks(model, graphs.CHUNK_BYTES)
    digest = hashlib.sha256()
    for position, chunk in enumerate(chunks):
        lease.progress("publishing", position * graphs.CHUNK_BYTES / size)
        digest.update(chunk)
        lease.write(partial(graphs.add_chunk, upload=lease.holder, position=position, data=chunk))

    upload_vectors(lease, model, data.pairs)

    rated, share = len(data.stars), personal_share(model, data)

    def switch(connection: Connection) -> graphs.StoredGraph:
        graph = graphs.StoredGraph(
            version=(state.read(connection).graph_version or 0) + 1,
            upload=lease.holder,
            checksum=digest.hexdigest(),
            size_bytes=size,
            config=model.config.model_dump_json(),
            changes=changes,
            user_count=len(data.user_ids),
            item_count=len(data.item_ids),
            rating_count=rated,
            event_count=len(data.pairs) - rated,
            personal_share=share,
            edge_count=len(model.graph.co_raters),
            built_at=rebuilds.now(connection),
            build_seconds=round(time.monotonic() - started, 3),
        )
        graphs.publish(connection, graph)
        graphs.drop_unpublished_chunks(connection)
        rebuilds.finish(connection, lease.rebuild.id, graph_version=graph.version)
        return graph

    graph = lease.write(switch)
    facts = {"rebuild": lease.rebuild.id, "version": graph.version, "seconds": graph.build_seconds}
    log.info("rebuild succeeded", extra=facts)
