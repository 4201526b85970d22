"""The lease, snapshots and the worker's decisions, in one process."""

import threading

import pytest
from sqlalchemy import func, select, update

from app.core import DefaultConfig, PaperConfig
from app.errors import SfrError
from app.service.rebuilds.attempt import run_next_rebuild
from app.service.rebuilds.status import get_rebuild, graph_status, request_rebuild
from app.service.rebuilds.worker import Debounce, run_worker
from app.store import rebuilds, schema, snapshot
from tests.calls import ok, rebuild
from tests.loopback import wait_for


def execute(context, statement):
    with context.database.begin("write") as connection:
        result = connection.execute(statement)
        return result.scalar() if result.returns_rows else None


def expire_lease(context):
    execute(context, update(schema.lease).values(expires_at=0))


def test_a_graph_survives_a_restart_and_a_damaged_local_copy(movies, start_api, tmp_path):
    before = ok(movies.get("/users/u0/predictions"))
    (copy,) = tmp_path.glob("cache/*/1.*")
    copy.unlink()
    copy.write_bytes(b"damaged")
    assert ok(start_api().get("/users/u0/predictions")) == before
    assert ok(start_api(cache_dir=copy / "not a folder").get("/users/u0/predictions")) == before


def test_an_unreadable_graph_leads_to_a_rebuild(movies, context, start_api):
    movies.get("/readyz")
    rebuild(context)
    execute(context, update(schema.graph_chunks).values(data=b"damaged"))
    fresh = start_api()
    assert ok(movies.get("/users/u0/predictions"))["graph_version"] == 1
    assert ok(fresh.get("/users/u0/predictions"))["predictions"][0]["basis"] == "baseline"
    assert run_next_rebuild(context, DefaultConfig(), threading.Event())
    assert [ok(one.get("/readyz"))["graph_version"] for one in (movies, fresh)] == [3, 3]


def test_a_replica_that_cannot_read_an_intact_graph_is_not_obeyed(movies, context):
    ok(movies.put("/users/ann/ratings/m0", json={"rating": 5}))
    for _ in range(3):  # As a replica of an earlier release asks.
        asked = request_rebuild(context, "the graph cannot be read")
        assert run_next_rebuild(context, DefaultConfig(), threading.Event())
        assert get_rebuild(context, asked.id).graph_version == 1
    assert 'sfr_rebuilds_total{result="succeeded"} 1.0' in movies.get("/metrics").text

    request_rebuild(context, "the graph cannot be read")
    joined = ok(movies.post("/graph/rebuilds"))
    run_next_rebuild(context, DefaultConfig(), threading.Event())
    assert get_rebuild(context, joined["id"]).graph_version == 2


def test_a_replica_keeps_its_graph_and_asks_for_nothing_when_the_format_is_newer(
    movies, context, monkeypatch
):
    movies.get("/readyz")
    with monkeypatch.context() as later_release:
        later_release.setattr(snapshot, "FORMAT_VERSION", 999)
        rebuild(context)
    assert ok(movies.get("/users/u0/predictions"))["graph_version"] == 1
    assert graph_status(context).last_rebuild.id == 2
    assert not ok(movies.get("/readyz"))["graph_is_newest"]
    assert "sfr_graph_is_newest 0.0" in movies.get("/metrics").text


def test_a_failed_rebuild_leaves_the_last_graph_serving(movies, context, monkeypatch):
    monkeypatch.setattr("app.core.profiles.paper.MAX_DENSE_ITEMS", 5)
    with pytest.raises(SfrError, match="at most 5 items"):
        rebuild(context, PaperConfig())
    assert ok(movies.get("/users/u0/predictions"))["graph_version"] == 1
    assert ok(movies.get("/graph/rebuilds/2"))["status"] == "failed"


def test_requests_join_the_waiting_rebuild(api):
    first, second = api.post("/graph/rebuilds"), api.post("/graph/rebuilds")
    assert (first.status_code, first.json()["status"]) == (202, "queued")
    assert second.json() == ok(api.get(first.headers["location"]))


def test_a_holder_that_wakes_late_cannot_publish(movies, context, monkeypatch):
    monkeypatch.setattr("app.service.rebuilds.lease._HEARTBEAT_SECONDS", 60)
    job, stop, overtaken = request_rebuild(context), threading.Event(), []

    def fall_asleep(stage, _share):
        if stage == "publishing" and not overtaken:
            assert not run_next_rebuild(context, DefaultConfig(), stop)
            expire_lease(context)
            overtaken.append(run_next_rebuild(context, DefaultConfig(p=1), stop))

    run_next_rebuild(context, DefaultConfig(), stop, fall_asleep)
    graph = graph_status(context)
    assert (overtaken, graph.version, graph.constants["p"]) == ([True], 2, 1)
    assert get_rebuild(context, job.id).attempts == 2


def test_a_rebuild_that_keeps_killing_its_workers_fails(context):
    job = request_rebuild(context)
    for attempt in range(rebuilds.MAX_ATTEMPTS + 1):
        with context.database.begin("write") as connection:
            rebuilds.claim(connection, f"worker {attempt}", 60)
        expire_lease(context)
    assert "died 3 times" in get_rebuild(context, job.id).error


def test_a_worker_that_is_stopped_hands_its_rebuild_back(movies, context):
    job, stop = request_rebuild(context), threading.Event()
    run_next_rebuild(context, DefaultConfig(), stop, lambda *_: stop.set())
    after = get_rebuild(context, job.id)
    assert (after.status, after.attempts) == ("queued", 0)


def test_old_graphs_and_rebuilds_are_pruned(movies, context, monkeypatch, tmp_path):
    monkeypatch.setattr(rebuilds, "KEPT", 3)
    for _ in range(5):
        rebuild(context)
        movies.get("/readyz")
    tables = (schema.graphs, schema.graph_chunks, schema.rebuilds)
    assert [execute(context, select(func.count()).select_from(one)) for one in tables] == [2, 2, 3]
    assert len(list(tmp_path.glob("cache/*/*"))) == 1


def test_debounce_waits_for_a_pause_but_not_forever():
    pausing = Debounce(delay=5, max_delay=60)
    steps = [(0, 0), (0, 100), (1, 101), (2, 104), (2, 108), (2, 109)]
    assert [pausing.due(*step) for step in steps] == [False] * 5 + [True]
    busy = Debounce(delay=5, max_delay=60)
    assert [now for now in range(1, 63) if busy.due(now, now)] == [61, 62]


def test_a_worker_with_other_settings_rebuilds_once(movies, context):
    stop = threading.Event()
    worker = threading.Thread(target=run_worker, args=(context, PaperConfig(), stop))
    worker.start()
    try:
        wait_for(lambda: graph_status(context).profile == "paper")
    finally:
        stop.set()
        worker.join()
    assert graph_status(context).last_rebuild.reason == "the settings changed"
