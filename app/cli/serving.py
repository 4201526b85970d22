"""`sfr serve`, `demo`, `worker`, `rebuild` and `migrate`."""

import os
import signal
import threading
from pathlib import Path

import click

from app.cli import options
from app.cli.output import progress_bar
from app.cli.processes import (
    check_exposure,
    run_server,
    start_logging,
    stop_after,
    until_input_ends,
    until_orphaned,
)
from app.environment import override
from app.logs import configure_logging
from app.service.context import open_context
from app.service.ratings.retention import pruning_meanwhile
from app.service.rebuilds.status import graph_status
from app.service.rebuilds.worker import rebuild_now, run_worker
from app.service.transfers.demo import CREDIT, load_demo
from app.settings import load_config, load_settings

_host = options.setting("host", "The address to listen on.")
_port = options.setting("port", "The port to listen on.", type=int)


@click.command()
@_host
@_port
@options.setting("workers", "The number of serving processes.", type=int)
@click.option("--no-worker", is_flag=True, help="Leave rebuilds to `sfr worker` elsewhere.")
@options.setting("allow-unauthenticated", "Listen beyond loopback with no key.", is_flag=True)
@options.profile
@options.database_url
def serve(no_worker: bool) -> None:
    """Migrate, serve, and run the rebuild worker as a separate process."""
    run_server(start_logging(), with_worker=not no_worker)


@click.command()
@_host
@_port
def demo() -> None:
    """Serve real movie ratings from sfr-demo.db, a database of its own in this folder."""
    override("SFR_DATABASE_URL", f"sqlite:///{Path('sfr-demo.db')}")
    os.environ["SFR_LOG_LEVEL"] = os.environ.get("SFR_LOG_LEVEL") or "warning"
    settings = start_logging()
    check_exposure(settings)
    click.echo(CREDIT)
    with open_context(settings) as context:
        unbuilt = graph_status(context).version is None
        if unbuilt:
            click.echo("Loading the ratings and building the graph; this happens only once.")
        with progress_bar() as progress:
            load_demo(context, progress)
            if unbuilt:
                rebuild_now(context, load_config(settings.profile), progress)
    host = f"[{settings.host}]" if ":" in settings.host else settings.host
    click.echo("Try these, and stop with Ctrl-C:")
    for path in ("", "docs", "users/148/predictions", "users/148/interest-centers"):
        click.echo(f"  http://{host}:{settings.port}/{path}")
    run_server(settings, with_worker=True)


@click.command()
@click.option("--supervised", is_flag=True, hidden=True)
# A server of an earlier release that is still running starts its worker with this.
@click.option("--parent", type=int, hidden=True)
@options.profile
@options.database_url
def worker(supervised: bool, parent: int | None) -> None:
    """Rebuild the graph on request and after changes, and prune what has expired."""
    settings, stop = start_logging(), threading.Event()
    config = load_config(settings.profile)
    for number in (signal.SIGTERM, signal.SIGINT):
        # Through a thread: the handler may interrupt `stop.wait` while that holds the event's lock.
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    if supervised:
        stop_after(until_input_ends)
    elif parent:
        stop_after(lambda: until_orphaned(parent))
    if hasattr(os, "nice"):
        os.nice(15)  # Requests on the same machine go first.
    with open_context(settings) as context, pruning_meanwhile(context):
        run_worker(context, config, stop)


@click.command()
@options.profile
@options.database_url
def rebuild() -> None:
    """Rebuild the graph now, and wait for it."""
    settings = load_settings()
    configure_logging("critical")
    with open_context(settings) as context:
        with progress_bar() as progress:
            rebuild_now(context, load_config(settings.profile), progress)
        graph = graph_status(context)
    if graph.events and not graph.ratings:
        sources = f"from {graph.events:,} events"
    else:
        events = f" and {graph.events:,} events" * bool(graph.events)
        sources = f"and {graph.edges:,} edges from {graph.ratings:,} ratings{events}"
    click.echo(
        f"Graph {graph.version} ({graph.profile} profile): {graph.items:,} items "
        f"{sources}, in {graph.build_seconds:.1f} s."
    )
    for warning in graph.warnings:
        click.echo(f"Note: {warning.message}.")


@click.command()
@options.database_url
def migrate() -> None:
    """Bring the database up to this release. Every other command does so too."""
    with open_context(load_settings()) as context:
        click.echo(f"{context.database.name} is up to date.")


COMMANDS = (serve, demo, worker, rebuild, migrate)
