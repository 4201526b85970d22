"""Real servers and `sfr` processes on loopback. Only those started here are ever signalled."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import threading
from contextlib import contextmanager, suppress
from unittest.mock import patch

import httpx2
import psutil
import uvicorn

from app.api import create_app
from app.cli import main
from tests.loopback import free_port, wait_for
from tests.samples import ROOT

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["tests.running", "tests.preloaded"])


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Server(httpx2.Client):
    def __init__(self, process, port):
        super().__init__(base_url=f"http://127.0.0.1:{port}", timeout=30, trust_env=False)
        self.process, self.port = process, port

    def is_ready(self):
        assert self.process.poll() is None, self.process.log.read_text()
        with suppress(httpx2.TransportError):
            return self.get("/readyz").status_code == 200

    def when_ready(self):
        wait_for(self.is_ready)
        return self

    def finished(self, rebuild):
        """The rebuild once it has ended."""
        path = f"/graph/rebuilds/{rebuild['id']}"
        wait_for(lambda: self.get(path).json()["status"] in ("succeeded", "failed"))
        return self.get(path).json()

    def rebuild(self):
        return self.finished(self.post("/graph/rebuilds").json())


@contextmanager
def serving_in_a_thread(settings):
    """The service on a real socket, without the seconds that a process takes to start."""
    port = free_port()
    options = {"host": "127.0.0.1", "port": port, "ws": "none", "log_config": None}
    server = uvicorn.Server(uvicorn.Config(create_app(settings), **options))
    thread = threading.Thread(target=server.run)
    thread.start()
    try:
        wait_for(lambda: server.started or not thread.is_alive())
        with Server(None, port) as client:
            yield client
    finally:
        server.should_exit = True
        thread.join()


def _run_sfr(words, environment, log):
    os.environ.clear()
    os.environ.update(environment)
    tempfile.tempdir = None
    output = os.open(log, os.O_WRONLY | os.O_APPEND)
    for stream in (1, 2):
        os.dup2(output, stream)
    main(words, prog_name="sfr")


def _environment(settings):
    return os.environ | {f"SFR_{name.upper()}": str(value) for name, value in settings.items()}


class Forked(psutil.Process):
    """A process of its own, but without the seconds of imports. It is used as a `Popen` is."""

    def __init__(self, *arguments):
        self._child = _FORKS.Process(target=_run_sfr, args=arguments)
        with patch.dict(os.environ, PYTHONPATH=str(ROOT)):  # So the fork server finds `tests`.
            self._child.start()
        super().__init__(self._child.pid)

    def poll(self):
        return self._child.exitcode

    def wait(self, timeout=None):
        self._child.join(timeout)
        if self.poll() is None:
            raise psutil.TimeoutExpired(timeout)
        return self.poll()

    communicate = wait


class Processes:
    def __init__(self, folder):
        self._folder, self._started, self._servers = folder, [], []

    def run(self, command, settings=None, **options):
        """Any program, with its output in the file `process.log`."""
        options.setdefault("env", _environment(settings or {}))
        with (log := self._new_log()).open("wb") as output:
            process = psutil.Popen(command, stdout=output, stderr=subprocess.STDOUT, **options)
        return self._keep(process, log)

    def sfr(self, *words, **settings):
        words = [*map(str, words)]
        if any(word.startswith("--workers") for word in words):  # It uses multiprocessing itself.
            return self.run([sys.executable, "-m", "app", *words], settings)
        log = self._new_log()
        return self._keep(Forked(words, _environment(settings), log), log)

    def _new_log(self):
        (log := self._folder / f"process-{len(self._started)}.log").touch()
        return log

    def _keep(self, process, log):
        process.log = log
        self._started.append(process)
        return process

    def client(self, process, port):
        self._servers.append(Server(process, port))
        return self._servers[-1]

    def start_server(self, *words, **settings):
        port = free_port()
        return self.client(self.sfr("serve", "--port", port, *words, **settings), port)

    def serve(self, *words, **settings):
        return self.start_server(*words, **settings).when_ready()

    def end_all(self):
        for server in self._servers:
            server.close()
        for process in self._started:
            if process.poll() is None:
                for member in [process, *process.children(recursive=True)]:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()
            process.communicate()
