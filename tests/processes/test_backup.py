"""The documented backups and restores, under traffic."""

import shlex
import shutil
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from app.service.context import open_context
from app.settings import Settings
from app.store import items
from tests.calls import ids, ok, post_ratings
from tests.loopback import wait_for
from tests.samples import ROOT, genre_rows


def documented(program):
    text = (ROOT / "docs/operations/backup.md").read_text()
    (command,) = (part for part in text.split("`") if part.startswith(f"{program} -"))
    return shlex.split(command)


@contextmanager
def traffic(server):
    """Pairs of ratings and reads, with the users whose pair was acknowledged and every status."""
    acknowledged, statuses, done = [], set(), threading.Event()

    def run():
        for k in range(20_000):
            status = post_ratings(server, [(f"t{k}", item, 3) for item in ("m0", "m1")]).status_code
            acknowledged.extend([f"t{k}"] * (status == 200))
            statuses.update([status, server.get("/users/u0/predictions").status_code])
            if done.is_set():
                return

    with ThreadPoolExecutor(1) as pool:
        client = pool.submit(run)
        try:
            wait_for(lambda: len(acknowledged) > 5)
            yield acknowledged, statuses
        finally:
            done.set()
        client.result()


def assert_whole(server, acknowledged):
    rows = [line.split(",") for line in server.get("/exports/ratings").text.split()]
    first, second = ({r[0] for r in rows if r[0][0] == "t" and r[1] == m} for m in ("m0", "m1"))
    assert {*acknowledged} <= first == second
    assert ok(server.get("/users/u0/predictions"))["predictions"][0]["basis"] == "graph"


def test_sqlite_is_backed_up_while_it_is_written_to(processes, sfr, large_file):
    sfr("import", "ratings", large_file)
    server = processes.serve("--no-worker")
    ok(post_ratings(server, genre_rows()))
    sfr("rebuild")
    with traffic(server) as (acknowledged, statuses):
        before = [*acknowledged]
        assert processes.sfr("backup", "copy.db").wait(60) == 0
    assert (statuses, len(acknowledged) > len(before)) == ({200}, True)
    with closing(sqlite3.connect("copy.db")) as copy:
        assert copy.execute("PRAGMA integrity_check").fetchall() == [("ok",)]

    ok(server.delete("/users/u0"))
    server.process.kill()
    server.process.wait(30)
    for name in ("sfr.db-wal", "sfr.db-shm"):
        Path(name).unlink()
    shutil.copy("copy.db", "sfr.db")
    assert_whole(processes.serve("--no-worker"), before)


@pytest.mark.proof
@pytest.mark.parametrize("at_once", [True, False], ids=["documented", "table by table"])
def test_postgresql_is_restored_under_a_live_replica(postgres, processes, at_once):
    def run(program):
        words = [word for word in documented(program) if at_once or word != "--single-transaction"]
        postgres.tool(*(postgres.url if word == "sfr" else word for word in words))

    server = processes.serve(database_url=postgres.url, auto_rebuild=False)
    children = server.process.children()
    ok(post_ratings(server, genre_rows()))
    server.rebuild()
    with traffic(server) as (acknowledged, statuses):
        before = [*acknowledged]
        run("pg_dump")
        for k in range(3):
            ok(server.put(f"/items/m{k}", json={"title": "lost"}))
        assert server.rebuild()["graph_version"] == 2
        run("pg_restore")
    assert statuses <= ({200, 503} if at_once else {200, 404, 503})

    assert ok(server.get("/readyz"))["graph_version"] == 1
    assert "lost" not in server.get("/items").text
    assert_whole(server, before)
    top = ok(server.get("/users/u0/recommendations"))["recommendations"][0]["item_id"]
    ok(server.put(f"/items/{top}", json={"hidden": True}))
    ok(post_ratings(server, [("u0", "novelty", 5)]))
    assert top not in ids(ok(server.get("/users/u0/recommendations"))["recommendations"])
    assert server.rebuild()["graph_version"] == 2
    assert server.process.children() == children


def test_a_restore_waits_for_a_writer_and_is_not_ended_by_it(postgres):
    def run(program):
        postgres.tool(*(postgres.url if word == "sfr" else word for word in documented(program)))

    with (
        open_context(Settings(database_url=postgres.url)) as context,
        ThreadPoolExecutor(1) as pool,
    ):
        run("pg_dump")
        with context.writing(["ann"]) as (connection, _):
            restore = pool.submit(run, "pg_restore")
            wait_for(lambda: postgres.sql("SELECT 1 FROM pg_locks WHERE NOT granted"), pause=0.01)
            items.ensure(connection, {"new": None})
        restore.result(30)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["sfr.db"], "database in use"),
        (["sfr.db-wal"], "database in use"),
        (["nowhere/copy.db"], "no folder"),
        (["copy.db", "--database-url=sqlite:///typo.db"], "no database at"),
        (["copy.db", "--database-url=postgresql:///sfr"], "pg_dump"),
    ],
)
def test_a_backup_that_cannot_be_right_is_refused(sfr, words, cause):
    sfr("migrate")
    result = sfr("backup", *words)
    assert (result.exit_code, cause in result.stderr) == (1, True)
    assert [path.name for path in Path().glob("*.db*")] == ["sfr.db"]
