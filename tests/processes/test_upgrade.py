"""An upgrade under a live replica of an earlier release, which goes on serving afterwards."""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest

from benchmarks import releases
from tests.calls import ok, post_events, post_ratings
from tests.loopback import free_port, wait_for
from tests.samples import genre_rows

pytestmark = pytest.mark.proof
# Enough for a migration that scans them to meet many requests.
FILL = """
    INSERT INTO ratings SELECT 'filler' || k / 100, 'm' || k % 100, 3, NULL
    FROM generate_series(0, 299999) AS k
"""


@pytest.fixture(params=[releases.FIRST, releases.LAST])
def old(request, database_url, processes):
    port = free_port()
    command = [sys.executable, "-m", "app", "serve", f"--port={port}"]
    process = processes.run(command, env=releases.environment(request.param))
    server = processes.client(process, port)
    wait_for(server.is_ready, 300)
    ok(post_ratings(server, genre_rows()))
    assert server.rebuild()["status"] == "succeeded"
    return server


def test_the_old_replica_reads_and_writes_through_the_upgrade(database_url, old, processes):
    if database_url.startswith("postgresql"):
        with psycopg.connect(database_url) as connection:
            connection.execute(FILL)
    statuses, acknowledged, done = [], [], threading.Event()

    def traffic(path):
        for k in range(20_000):
            answer = old.get(path) if path else post_ratings(old, [(f"w{k}", "m0", 3)])
            statuses.append(answer.status_code)
            acknowledged.extend([f"w{k}"] * (not path and answer.is_success))
            if done.is_set():
                return

    with ThreadPoolExecutor(4) as pool:
        paths = ["/users/u0/predictions", "/users/u0/ratings", "/graph", None]
        clients = [pool.submit(traffic, path) for path in paths]
        try:
            wait_for(lambda: len(statuses) > 20)
            migration = processes.sfr("migrate")
            assert migration.wait(120) == 0, migration.log.read_text()
            wait_for(lambda before=len(statuses): len(statuses) > before + 20)  # noqa: B008
        finally:
            done.set()
    assert [one.result() for one in clients] == [None] * 4
    assert set(statuses) == {200}
    new = processes.serve("--no-worker")
    assert all(new.get(f"/users/{user}/ratings/m0").is_success for user in acknowledged)


def test_what_the_old_replica_writes_afterwards_is_whole(database_url, old, processes):
    new = processes.serve("--no-worker")
    ok(post_events(new, [("u0", "m1", "like"), ("u1", "m2", "like"), ("u2", "m3", "like")]))
    ok(new.put("/items/unrated", json={}))
    ok(post_ratings(old, [(f"late{k}", "unrated", 3) for k in range(200)]))
    ok(new.delete("/items/unrated"))
    ok(old.delete("/items/m2"))
    ok(old.delete(f"/users/u2/ratings/{ok(old.get('/users/u2/ratings'))['ratings'][0]['item_id']}"))
    if database_url.startswith("postgresql"):
        ok(old.delete("/users/u0"))
    else:
        ok(new.delete("/users/u0"))
    assert [line[:5] for line in new.get("/exports/events").text.split()[1:]] == ["u2,m3"]
    assert "unrated" not in new.get("/exports/ratings").text
    listed = ok(new.get("/users?limit=1000"))
    assert listed["total"] == len(listed["users"]) == 119


@pytest.mark.parametrize("old", [releases.LAST], indirect=True)
def test_the_old_replicas_repeats_are_kept_and_its_erasing_takes_them(old, processes):
    new = processes.serve("--no-worker")
    for day in range(3):
        ok(post_events(old, [("ann", "m1", "use", 1.7e9 + 86_400 * day)]))
    assert ok(new.get("/users/ann/events"))["events"][0]["occasions"] == 3
    ok(old.delete("/users/ann"))
    assert len(new.get("/exports/events").text.split()) == 1
