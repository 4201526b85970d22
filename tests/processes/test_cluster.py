"""Rebuilds on a real Dask scheduler with two worker processes."""

import copy
import gc
import os
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from app.core import DefaultConfig
from app.core.graph.edges import Graph
from app.core.kernels.runner import Runner
from app.core.kernels.sparse import Csr
from app.errors import SfrError
from app.service.context import open_context
from app.service.rebuilds import reading
from app.service.rebuilds.attempt import run_next_rebuild
from app.service.rebuilds.cluster import open_runner
from app.service.rebuilds.parcels import Parcel
from app.service.rebuilds.status import request_rebuild
from app.service.rebuilds.worker import rebuild_now
from app.settings import Settings
from app.store import graphs
from tests.loopback import free_port, wait_for

distributed = pytest.importorskip("distributed")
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


def start_cluster(processes):
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    scheduler = processes.run([*DASK, "scheduler", "--port", str(port), *LOCAL])
    workers = [
        processes.run([*DASK, "worker", address, "--no-nanny", "--nthreads=1", *LOCAL])
        for _ in range(2)
    ]
    wait_for(lambda: scheduler.log.read_text().count("Register worker") == 2)
    return address, scheduler, workers


@pytest.mark.proof
def test_the_graph_equals_the_local_one_even_if_a_worker_is_killed(
    database_url, processes, sfr, large_file, tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr(reading, "_PARTITION_ROWS", (70_000, 70_000))
    monkeypatch.setattr("app.core.kernels.runner.usable_cores", lambda: 2)  # As the cluster has.
    lines = enumerate(large_file.read_text().splitlines(), 10**9)
    (timed := tmp_path / "timed.csv").write_text("".join(f"{x},{time}\n" for time, x in lines))
    sfr("import", "ratings", timed)
    address, scheduler, workers = start_cluster(processes)

    stages = set()
    local = checksum_of_a_rebuild(lambda stage, _: stages.add(stage))
    assert stages >= {"graph", "factors", "green", "picks", "timing", "follows"}
    with monkeypatch.context() as patch:
        for name in ("_read_in_snapshot", "read_file"):
            patch.setattr(reading, name, lambda *_: None)
        assert checksum_of_a_rebuild(dask_scheduler=address) == local
    assert "slower way" in caplog.text
    caplog.clear()

    def write_and_kill_one(stage, share):
        if stage == "graph" and share > 0 and workers[0].poll() is None:
            (late := tmp_path / "late.csv").write_text("user,item,rating\n0,late,5\n999,late,5\n")
            # In a process of its own, since a command needs the main thread and this is another.
            command = [sys.executable, "-m", "app", "import", "ratings", late]
            assert processes.run(command).wait() == 0
            workers[0].kill()
            workers[0].wait()

    # The lost partitions are read again, and must be as of the rebuild's start.
    assert checksum_of_a_rebuild(write_and_kill_one, dask_scheduler=address) == local
    assert "Remove worker" in scheduler.log.read_text()
    assert "slower way" not in caplog.text


@pytest.mark.proof
def test_workers_free_a_result_that_was_waited_for_without_a_garbage_collection(processes):
    address, _, _ = start_cluster(processes)

    def wait_for_a_slow_task(runner):
        runner.wait(runner.submit(time.sleep, 0.6))

    gc.disable()
    try:
        with open_runner(address, Runner()) as runner, distributed.Client(address) as observer:
            kept = runner.submit(int)
            wait_for_a_slow_task(runner)
            wait_for(lambda: [*observer.who_has()] == [kept.future().key])
    finally:
        gc.enable()


@pytest.mark.proof
def test_a_failure_with_a_deep_traceback_ends_the_wait(processes):
    address, _, workers = start_cluster(processes)
    deadline = time.monotonic() + 30

    def check():
        assert time.monotonic() < deadline

    def endless():
        endless()

    with open_runner(address, Runner(check=check)) as runner, pytest.raises(RecursionError):
        runner.call(endless)
    assert any("in endless" in worker.log.read_text() for worker in workers)


@pytest.mark.proof
def test_a_busy_worker_runs_its_waiting_tasks_in_the_order_of_their_submission(processes):
    address, _, _ = start_cluster(processes)
    with open_runner(address, Runner()) as runner:
        runner.wait(runner.replicate(int))
        busy = runner.submit(time.sleep, 0.5)
        waiting = [runner.submit(time.monotonic) for _ in range(10)]
        runner.wait(busy)
        starts = [*map(runner.get, waiting)]
    assert starts == sorted(starts)


@pytest.mark.proof
def test_a_call_everywhere_reaches_a_busy_worker_too(processes, tmp_path):
    address, _, workers = start_cluster(processes)
    with open_runner(address, Runner()) as runner:
        busy = runner.submit(time.sleep, 0.5, place=1)
        runner.call_everywhere(lambda: (tmp_path / f"{os.getpid()}.called").touch())
        runner.wait(busy)
    assert {int(one.stem) for one in tmp_path.glob("*.called")} == {one.pid for one in workers}


@pytest.mark.proof
@pytest.mark.parametrize("is_in_reach", [True, False])
def test_a_result_comes_from_its_worker_if_that_is_in_reach_and_else_through_the_scheduler(
    processes, monkeypatch, is_in_reach
):
    address, _, _ = start_cluster(processes)
    connect = distributed.comm.tcp.TCPConnector.connect
    gather = distributed.client.gather_from_workers
    direct_fetches = []

    async def through_a_firewall(self, place, **options):
        if not (is_in_reach or address.endswith(place)):
            raise ConnectionRefusedError
        return await connect(self, place, **options)

    def noted_gather(keys, **options):
        direct_fetches.append(keys)
        return gather(keys, **options)

    monkeypatch.setattr("distributed.comm.tcp.TCPConnector.connect", through_a_firewall)
    monkeypatch.setattr("distributed.client.gather_from_workers", noted_gather)
    with open_runner(address, Runner()) as runner:
        assert runner.call(int, "7") == 7
    assert bool(direct_fetches) == is_in_reach


def test_a_rebuild_fails_with_the_cause_if_the_scheduler_is_out_of_reach(
    database_url, sfr, large_file, monkeypatch
):
    monkeypatch.setattr("app.service.rebuilds.cluster._WAIT_SECONDS", 0.2)
    sfr("import", "ratings", large_file)
    with (
        open_context(Settings(dask_scheduler=f"tcp://127.0.0.1:{free_port()}")) as context,
        pytest.raises(SfrError, match="SFR_DASK_SCHEDULER cannot be reached"),
    ):
        rebuild_now(context, DefaultConfig())


def test_a_results_size_counts_each_of_its_arrays_once():
    matrix = Csr.of(np.array([10**5]), np.zeros(10**5), np.zeros(10**5))
    graph = Graph(matrix, matrix.columns)
    alone, nested, doubled = (
        sys.getsizeof(Parcel(one))
        for one in (matrix, (["id"], [graph, graph]), [matrix, copy.deepcopy(matrix)])
    )
    assert nested == alone
    assert doubled == pytest.approx(2 * alone, rel=0.01)


def test_a_worker_that_reads_files_need_not_load_sqlalchemy():
    code = (
        "import sys; from app.service.rebuilds import partitioning, sections; "
        "partitioning.load_code(); print('sqlalchemy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_the_scheduler_need_not_load_the_service():
    code = f"import sys, {Parcel.__module__}; print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
