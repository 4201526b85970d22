"""Rebuilds on a real Dask scheduler with two worker processes."""

import sys
import threading

import pytest

from app.core import DefaultConfig
from app.service.context import open_context
from app.service.rebuilds.attempt import run_next_rebuild
from app.service.rebuilds.status import request_rebuild
from app.settings import Settings
from app.store import graphs
from tests.running import free_port, wait_for

pytest.importorskip("distributed")
DASK = [sys.executable, "-m", "dask"]
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def checksum_of_a_rebuild(progress=lambda *_: None, **settings):
    with open_context(Settings(**settings)) as context:
        job = request_rebuild(context)
        run_next_rebuild(context, DefaultConfig(), threading.Event(), progress)
        with context.database.connect() as connection:
            graph = graphs.newest(connection)
    assert graph.version == job.id
    return graph.checksum


@pytest.mark.proof
def test_the_graph_equals_the_local_one_even_if_a_worker_is_killed(processes, sfr, large_file):
    lines = enumerate(large_file.read_text().splitlines(), 10**9)
    large_file.write_text("".join(f"{line},{moment}\n" for moment, line in lines))
    sfr("import", "ratings", large_file)
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    scheduler = processes.run([*DASK, "scheduler", "--port", str(port), *LOCAL])
    workers = [
        processes.run([*DASK, "worker", address, "--no-nanny", "--nthreads=1", *LOCAL])
        for _ in range(2)
    ]
    wait_for(lambda: scheduler.log.read_text().count("Register worker") == 2)

    def kill_one(stage, share):
        if stage == "graph" and share > 0 and workers[0].poll() is None:
            workers[0].kill()

    stages = set()
    local = checksum_of_a_rebuild(lambda stage, _: stages.add(stage))
    assert stages >= {"graph", "factors", "green", "picks", "timing", "follows"}
    assert checksum_of_a_rebuild(dask_scheduler=address) == local
    assert checksum_of_a_rebuild(kill_one, dask_scheduler=address) == local
    assert "Remove worker" in scheduler.log.read_text()
