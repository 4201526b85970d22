"""Nothing acknowledged is lost, and nothing unfinished is kept."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx2
import pytest

from app.service.context import open_context
from app.settings import Settings
from tests.calls import ok, post_ratings
from tests.loopback import wait_for
from tests.processes import signalled_import
from tests.samples import genre_rows


@pytest.mark.proof
def test_acknowledged_ratings_survive_twenty_kills(database_url, processes, sfr):
    acknowledged = set()

    def write(server, name):
        with suppress(httpx2.TransportError):
            for k in range(2000):
                if post_ratings(server, [(f"{name}-{k}", item, 3) for item in "ab"]).is_success:
                    acknowledged.add(f"{name}-{k}")

    for kill in range(20):
        server, goal = processes.serve("--no-worker"), len(acknowledged) + 10 + kill
        with ThreadPoolExecutor(4) as pool:
            writers = [pool.submit(write, server, f"{kill}-{k}") for k in range(4)]
            wait_for(lambda goal=goal: len(acknowledged) >= goal, pause=0.002)
            server.process.kill()
        for writer in writers:
            writer.result()

    rows = [line.split(",") for line in sfr("export", "ratings").stdout.split()[1:]]
    with_a, with_b = ({row[0] for row in rows if row[1] == item} for item in "ab")
    assert acknowledged <= with_a == with_b


def test_a_rebuild_is_redone_after_its_worker_is_killed(database_url, processes, sfr, large_file):
    sfr("import", "ratings", large_file)
    sfr("rebuild")
    server = processes.serve(lease_seconds=2)
    job = ok(server.post("/graph/rebuilds"))
    wait_for(lambda: ok(server.get(f"/graph/rebuilds/{job['id']}"))["status"] == "running")
    (worker,) = server.process.children()
    worker.kill()
    versions = []
    wait_for(
        lambda: (
            versions.append(ok(server.get("/users/1/predictions"))["graph_version"])
            or 2 in versions
        )
    )
    assert set(versions) == {1, 2}
    assert server.finished(job)["attempts"] == 2


def test_a_frozen_worker_is_replaced_and_does_not_publish(database_url, processes, sfr, large_file):
    sfr("import", "ratings", large_file)
    server = processes.serve("--no-worker")
    job, sleeper = ok(server.post("/graph/rebuilds")), processes.sfr("worker", lease_seconds=1)
    wait_for(lambda: ok(server.get(f"/graph/rebuilds/{job['id']}"))["status"] == "running")
    # Frozen inside a write, it would keep SQLite's one lock from every other process.
    with open_context(Settings()) as context, context.writing():
        sleeper.suspend()
        wait_for(lambda: sleeper.status() == "stopped")
    processes.sfr("worker")
    assert server.finished(job)["attempts"] == 2
    sleeper.resume()
    wait_for(lambda: any(sign in sleeper.log.read_text() for sign in ("taken over", "waiting for")))
    assert ok(server.get("/graph"))["version"] == 1


def test_an_import_killed_while_it_stores_leaves_nothing(database_url, processes, large_file):
    server = processes.serve("--no-worker")
    command = signalled_import.command("SIGSTOP", "ratings", large_file, "--scale=0:10")
    importer = processes.run(command)
    wait_for(lambda: importer.status() == "stopped")
    assert ok(server.get("/users"))["total"] == 0
    importer.kill()
    ok(post_ratings(server, [("ann", "a", 3)]))
    assert ok(server.get("/users"))["total"] == ok(server.get("/items"))["total"] == 1
    assert ok(server.get("/scale"))["high"] == 5


@pytest.mark.proof
def test_the_service_outlives_a_restart_of_postgresql(postgres, processes):
    server = processes.serve(database_url=postgres.url)
    ok(post_ratings(server, genre_rows()))
    server.rebuild()
    children, statuses, done = server.process.children(), [], threading.Event()

    def traffic():
        for k in range(5000):
            statuses.append(server.get("/users/u0/predictions").status_code)
            statuses.append(post_ratings(server, [(f"new{k}", "m0", 3)]).status_code)
            if done.wait(0.01):
                return

    with ThreadPoolExecutor(2) as pool:
        clients = [pool.submit(traffic) for _ in range(2)]
        try:
            wait_for(lambda: len(statuses) > 20)
            postgres.stop()
            wait_for(lambda: statuses[-20:] == [503] * 20)
            assert (server.get("/readyz").status_code, server.get("/healthz").status_code) == (
                503,
                200,
            )
            assert "sfr_database_up 0.0" in server.get("/metrics").text
            postgres.start()
            wait_for(lambda: statuses[-20:] == [200] * 20)
        finally:
            done.set()
    assert [client.result() for client in clients] == [None, None]
    assert set(statuses) == {200, 503}
    assert server.rebuild()["status"] == "succeeded"
    assert server.process.children() == children
    assert "hunter2" not in server.process.log.read_text()
