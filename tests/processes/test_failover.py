"""A PostgreSQL that restarts, falls silent or changes its role."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from app.api.admission import SLOW_READS
from app.service.context import open_context
from app.settings import Settings
from app.store import state
from app.store.database import Database
from tests.calls import load_genres, ok, post_ratings, refused
from tests.loopback import free_port, wait_for
from tests.processes.relays import relay

READ = "/users/u0/predictions"


def filled(processes, url, *options):
    server = processes.serve(*options, database_url=url, auto_rebuild=False)
    with open_context(Settings(database_url=url)) as context:
        load_genres(server, context)
    return server


def gauges(server):
    lines = (line.split() for line in server.get("/metrics").text.splitlines())
    return {line[0]: line[1] for line in lines if len(line) == 2}


def test_no_stale_connection_costs_a_request_after_a_restart(postgres, processes):
    server = filled(processes, postgres.url, "--no-worker")
    with ThreadPoolExecutor(12) as pool:
        list(pool.map(server.get, ["/readyz", "/metrics"] * 30))
    assert postgres.sql("SELECT count(*) FROM pg_stat_activity WHERE state = 'idle'")[0][0] > 2
    postgres.stop()
    postgres.start()
    with ThreadPoolExecutor(12) as pool:
        assert {one.status_code for one in pool.map(server.get, ["/readyz", READ] * 30)} == {200}


PAGE = "/users/u0/page?shelf=home&shelf=trending"


def is_degraded(answer):
    return "degraded" in [one["code"] for one in ok(answer)["warnings"]]


def test_a_page_degrades_while_the_database_is_away_and_recovers_with_it(postgres, processes):
    other = filled(processes, postgres.url, "--no-worker")
    shelf = {"source": "recommendations", "pin": [{"item_id": "m7", "position": 1}]}
    ok(other.put("/shelves/home", json=shelf))
    server = processes.serve("--no-worker", database_url=postgres.url)
    new_visitors = ok(other.get(PAGE.replace("u0", "nobody")))["shelves"]
    body = {"ratings": [{"item_id": "m0", "rating": 5}], "restrictions": {"tag": ["Drama"]}}
    own = ok(other.post("/page", json=body))["shelves"]

    postgres.stop()
    for _ in range(2):
        answer = server.get(f"{PAGE}&degrade=true")
        assert is_degraded(answer)
        assert answer.json()["shelves"] == new_visitors
    assert ok(server.post("/page?degrade=true", json=body | {"copy_of": "u0"}))["shelves"] == own
    for path in (PAGE, f"{READ}?degrade=true", "/trending", "/readyz"):
        refused(server.get(path), 503)

    postgres.start()
    wait_for(lambda: not is_degraded(server.get(f"{PAGE}&degrade=true")))
    assert ok(server.get(f"{PAGE}&degrade=true")) == ok(other.get(PAGE))


def test_a_degraded_page_waits_neither_for_the_database_nor_behind_other_reads(movies, monkeypatch):
    context, released = movies.app_state["context"], threading.Event()
    ok(movies.get("/trending"))
    read = state.read
    monkeypatch.setattr(state, "read", lambda connection: released.wait(60) and read(connection))
    context.outage.note()
    with ThreadPoolExecutor(12) as pool:
        stuck = [pool.submit(movies.get, "/trending") for _ in range(12)]
        try:
            wait_for(lambda: context.database._engine.pool.checkedout() == SLOW_READS + 2)
            assert is_degraded(movies.get("/users/u0/page?degrade=true"))
            assert not any(one.done() for one in stuck)
        finally:
            released.set()


@pytest.mark.proof
def test_a_silent_database_gives_503_within_seconds(postgres, processes):
    with relay(postgres.port) as (port, silence):
        server = filled(processes, postgres.url.replace(str(postgres.port), str(port)))
        server.rebuild()
        children = server.process.children()
        silence.fall()
        started = time.monotonic()
        with ThreadPoolExecutor(4) as pool:
            asked = [pool.submit(server.get, path) for path in ("/readyz", READ)]
            asked.append(pool.submit(post_ratings, server, [("ann", "m0", 3)]))
            assert gauges(server)["sfr_database_up"] == "0.0"
        assert [one.result().status_code for one in asked] == [503] * 3
        assert time.monotonic() - started < 15
        ok(server.get("/healthz"))

        # New connections work again, and the old ones stay silent, as after a firewall's failover.
        silence.fall_on_open_connections()
        wait_for(server.is_ready, seconds=20)
        silence.fall_on_open_connections()
        refused(server.get(READ), 503)
        ok(server.get(READ))
        assert server.rebuild()["status"] == "succeeded"
        assert server.process.children() == children


def test_a_slow_statement_is_not_taken_for_silence(postgres):
    with closing(Database(postgres.url)) as database, database.connect() as connection:
        assert connection.exec_driver_sql("SELECT 7 FROM pg_sleep(2.5)").scalar() == 7


@pytest.mark.proof
def test_reads_go_on_from_a_standby_and_writes_find_the_new_primary(postgres, processes):
    filled(processes, postgres.url, "--no-worker")
    standby = postgres.standby()
    hosts = ",".join(f"127.0.0.1:{port}" for port in (free_port(), standby.port, postgres.port))
    server = processes.serve(database_url=f"postgresql://sfr:hunter2@{hosts}/postgres")
    children = server.process.children()
    job = server.rebuild()
    wait_for(lambda: standby.sql(f"SELECT 1 FROM rebuilds WHERE graph_version = {job['id']}"))
    ok(post_ratings(server, [("ann", "m0", 3)]))  # Which makes the worker want to write.
    wait_for(lambda: standby.sql("SELECT 1 FROM ratings WHERE user_id = 'ann'"))

    postgres.stop()
    ok(server.get(READ))
    assert "read-only" in refused(post_ratings(server, [("bo", "m0", 3)]), 503)
    assert ok(server.get("/readyz"))["writes"] == "read_only"
    assert [gauges(server)[f"sfr_database_{one}"] for one in ("up", "writable")] == ["1.0", "0.0"]
    wait_for(lambda: "waiting for the database: cannot execute" in server.process.log.read_text())

    standby.promote()
    ok(post_ratings(server, [("bo", "m0", 3)]))
    assert ok(server.get("/readyz"))["writes"] == "ok"
    assert server.rebuild()["status"] == "succeeded"
    assert server.process.children() == children
    assert "hunter2" not in server.process.log.read_text()


@pytest.mark.proof
def test_connections_leave_a_primary_that_was_made_read_only(postgres, processes):
    filled(processes, postgres.url, "--no-worker")
    other = postgres.standby()
    hosts = f"127.0.0.1:{postgres.port},127.0.0.1:{other.port}"
    server = processes.serve("--no-worker", database_url=f"postgresql://sfr@{hosts}/postgres")
    other.promote()
    postgres.sql("ALTER SYSTEM SET default_transaction_read_only = on")
    postgres.sql("SELECT pg_reload_conf()")
    wait_for(lambda: postgres.sql("SHOW transaction_read_only") == [("on",)])
    statuses = [post_ratings(server, [("ann", "m0", 3)]).status_code for _ in range(2)]
    assert statuses in ([503, 200], [200, 200])
    assert other.sql("SELECT rating FROM ratings WHERE user_id = 'ann'") == [(3,)]


def test_a_role_that_may_not_create_tables_gets_one_line(postgres, sfr):
    postgres.sql("CREATE ROLE reader LOGIN; REVOKE CREATE ON SCHEMA public FROM PUBLIC")
    result = sfr("migrate", "--database-url", postgres.url.replace("sfr:", "reader:"))
    (line,) = result.stderr.splitlines()
    assert (result.exit_code, "lacks a privilege: permission denied for schema" in line) == (
        1,
        True,
    )
