"""The processes of `sfr serve`: uvicorn, and a rebuild worker that lives and dies with it."""

import ctypes
import ipaddress
import logging
import multiprocessing
import os
import platform
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from app.collector import relax_collector
from app.errors import InvalidInputError, SfrError
from app.logs import configure_logging
from app.scratch import scratch_folder, sweep
from app.service.context import open_context
from app.service.warmup import warm_up
from app.settings import Settings, load_config, load_settings

if TYPE_CHECKING:
    from fastapi import FastAPI

log = logging.getLogger(__name__)

_DRAIN_SECONDS = 25
_WORKER_STOP_SECONDS = 4
_STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGBREAK", signal.SIGINT)}


def run_server(settings: Settings, *, with_worker: bool) -> None:
    import uvicorn  # Here, like the API, so that other commands start sooner.

    # Whatever can be wrong is found now, in one line, rather than by each child.
    check_exposure(settings)
    load_config(settings.profile)
    with open_context(settings) as context:
        where = {"host": settings.host, "port": settings.port, "database": context.database.name}
    log.info("starting", extra=where)
    sweep()
    warm_up()  # Compiles once for all the processes.

    # Uvicorn raises the signal again once it has drained; by default that would skip the clean-up.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with ExitStack() as stack:
        if with_worker:
            stack.enter_context(_supervised_worker())
        if settings.workers > 1:
            folder = stack.enter_context(scratch_folder())
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = str(folder)
            stack.enter_context(_ending_only_by_signal())
        uvicorn.run(
            f"{__name__}:{application.__name__}",
            factory=True,
            host=settings.host,
            port=settings.port,
            workers=settings.workers,
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=_DRAIN_SECONDS,
            timeout_worker_healthcheck=30,
        )


def start_logging() -> Settings:
    """Load the settings, so that their warnings are JSON lines like all that follows."""
    configure_logging("warning")
    settings = load_settings()
    configure_logging(settings.log_level)
    return settings


@contextmanager
def _ending_only_by_signal() -> Iterator[None]:
    """Raise if uvicorn returns without a signal, as it does when a child cannot start."""
    heard, told = socket.socketpair()
    with heard, told:
        told.setblocking(False)
        before = signal.set_wakeup_fd(told.fileno(), warn_on_full_buffer=False)
        try:
            yield
        finally:
            signal.set_wakeup_fd(before)
        told.shutdown(socket.SHUT_WR)
        if {*heard.recv(2**16)}.isdisjoint(_STOP_SIGNALS):
            raise SfrError("a serving process could not start; the log above has the cause")


def application() -> "FastAPI":
    """Create the ASGI application. uvicorn calls this in each serving process."""
    from app.api import create_app

    settings = start_logging()
    if parent := multiprocessing.parent_process():
        stop_after(parent.join)
    relax_collector()
    keep_freed_memory()
    return create_app(settings)


def keep_freed_memory() -> None:
    """Stop glibc from returning each catalog-sized temporary, only to fault it in again."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold = -1, -3
        for option in (trim_threshold, mmap_threshold):
            ctypes.CDLL(None).mallopt(option, 32 * 2**20)


def check_exposure(settings: Settings) -> None:
    try:
        found = socket.getaddrinfo(settings.host, settings.port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise InvalidInputError(f"SFR_HOST: {settings.host!r} is not a known address") from None
    local = all(ipaddress.ip_address(address[0]).is_loopback for *_, address in found)
    if not (local or settings.has_key or settings.allow_unauthenticated):
        raise InvalidInputError(
            f"listening on {settings.host} with no key would let anyone read and write; "
            "set SFR_API_KEY, or pass --allow-unauthenticated"
        )


def stop_after(wait: Callable[[], object]) -> None:
    """End this process in good order once `wait` returns, as it does when the parent is gone."""

    def watch() -> None:
        wait()
        signal.raise_signal(signal.SIGTERM)

    threading.Thread(target=watch, name="parent-watch", daemon=True).start()


def until_input_ends() -> None:
    """Block until standard input closes, as it does when the supervisor is gone.

    A process id would not do: in a Windows venv, a launcher stands between the two.
    """
    while os.read(0, 1024):
        pass


def until_orphaned(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)


@contextmanager
def _supervised_worker() -> Iterator[None]:
    # -P: a folder named `app` where the user happens to be must not stand in for this package.
    command = [sys.executable, "-P", "-m", "app", "worker", "--supervised"]
    done = threading.Event()

    def supervise() -> None:
        process = subprocess.Popen(command, stdin=subprocess.PIPE)
        while not done.wait(1):
            if process.poll() is not None:
                process.communicate()
                log.error("the worker ended with status %s; restarting it", process.returncode)
                process = subprocess.Popen(command, stdin=subprocess.PIPE)
        assert process.stdin is not None
        process.stdin.close()
        try:
            process.wait(_WORKER_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()

    thread = threading.Thread(target=supervise, name="worker-supervisor")
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
