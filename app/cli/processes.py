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
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from app.cli import relax_collector
from app.errors import InvalidInputError
from app.logs import configure_logging
from app.service.context import open_context
from app.service.warmup import warm_up
from app.settings import Settings, load_config, load_settings

if TYPE_CHECKING:
    from fastapi import FastAPI

log = logging.getLogger(__name__)

_DRAIN_SECONDS = 25
_WORKER_STOP_SECONDS = 4


def run_server(settings: Settings, *, with_worker: bool) -> None:
    import uvicorn  # Here, like the API, so that other commands start sooner.

    # Whatever can be wrong is found now, in one line, rather than by each child.
    check_exposure(settings)
    load_config(settings.profile)
    configure_logging(settings.log_level)
    with open_context(settings) as context:
        where = {"host": settings.host, "port": settings.port, "database": context.database.name}
    log.info("starting", extra=where)
    warm_up()  # Compiles once for all the processes.

    # Uvicorn raises the signal again once it has drained; by default that would skip the clean-up.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with ExitStack() as stack:
        if with_worker:
            stack.enter_context(_supervised_worker())
        if settings.workers > 1:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="sfr-metrics-"))
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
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


def application() -> "FastAPI":
    """What each serving process runs."""
    from app.api import create_app

    settings = load_settings()
    configure_logging(settings.log_level)
    if (parent := multiprocessing.parent_process()) and parent.pid:
        stop_with_parent(parent.pid)
    relax_collector()
    _keep_freed_memory()
    return create_app(settings)


def _keep_freed_memory() -> None:
    """glibc would return each catalog-sized temporary to the system, and fault it in again."""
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


def stop_with_parent(parent: int) -> None:
    """End this process in good order should its parent be killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=watch, name="parent-watch", daemon=True).start()


@contextmanager
def _supervised_worker() -> Iterator[None]:
    # -P: a folder named `app` where the user happens to be must not stand in for this package.
    command = [sys.executable, "-P", "-m", "app", "worker", f"--parent={os.getpid()}"]
    done = threading.Event()

    def supervise() -> None:
        process = subprocess.Popen(command)
        while not done.wait(1):
            if process.poll() is not None:
                log.error("the worker ended with status %s; restarting it", process.returncode)
                process = subprocess.Popen(command)
        process.terminate()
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
