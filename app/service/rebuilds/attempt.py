"""Running one rebuild under the lease, from reading the ratings to publishing the graph."""

import logging
import threading
import time
from contextlib import ExitStack, suppress

from app.core.build import build_from_partitions, trusted_part
from app.core.config import Config
from app.core.kernels.memory import release_freed_memory
from app.core.kernels.runner import Progress, Runner, no_progress
from app.errors import SfrError, UnavailableError
from app.service.context import Context
from app.service.rebuilds.cluster import open_runner
from app.service.rebuilds.lease import Lease, StoppedError, take_lease
from app.service.rebuilds.publishing import Source, publish
from app.store import graphs, items, rebuilds, state, tallies, users
from app.store.backends.failures import BusyError, RefusedError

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
            _build(context, lease, config, started)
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


def _build(context: Context, lease: Lease, config: Config, started: float) -> None:
    # These modules load Arrow, which no request needs.
    from app.service.rebuilds import partitioning, reading

    runner = Runner(progress=lease.progress, check=lease.check)
    with ExitStack() as keeping:
        runner = keeping.enter_context(open_runner(context.settings.dask_scheduler, runner))
        loading = runner.replicate(partitioning.load_code)
        snapshot = keeping.enter_context(ExitStack())
        connection = snapshot.enter_context(context.database.begin("snapshot"))
        changes, titles = state.read(connection).changes, items.all_titles(connection)
        data, needs_snapshot = reading.read_partitions(context, connection, runner, keeping)
        runner.wait(loading)
        user_count = data.user_count + users.count_excluded(connection)
        correction = tallies.Correction.find(connection, user_count)
        if not needs_snapshot:
            snapshot.close()
        if correction:
            with suppress(BusyError):
                context.write([], lambda connection, _: correction.apply(connection))

        source = Source.of(data, config, changes, started)
        trusted = trusted_part(data, config)
        del data  # Or the rows would be held twice.
        built = build_from_partitions(trusted, config, titles)
        runner.call_everywhere(release_freed_memory)
        publish(lease, built, source)
