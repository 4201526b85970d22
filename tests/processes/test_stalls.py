"""Peers that stop in the middle: importers, downloaders, and the server itself."""

import os
import resource
import socket
import sqlite3
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path

import psycopg
import pytest

from app.errors import UnavailableError
from app.service.context import open_context
from app.settings import Settings
from tests.calls import load_genres, ok, post_ratings, rebuild, refused
from tests.loopback import free_port, wait_for
from tests.processes import signalled_import
from tests.running import is_gone

COPYING = "SELECT 1 FROM pg_stat_activity WHERE query LIKE 'COPY%' AND state = 'active'"


@pytest.mark.proof
@pytest.mark.parametrize("options", [[], ["--no-worker"]], ids=["worker", "no worker"])
def test_a_suspended_import_loses_the_lock(postgres, processes, large_file, options):
    settings = {"database_url": postgres.url, "stall_timeout": 4, "write_timeout": 0.2}
    server = processes.serve(*options, **settings)
    importer = processes.sfr("import", "ratings", large_file, database_url=postgres.url)
    wait_for(lambda: postgres.sql(COPYING), pause=0.002)
    importer.suspend()
    ok(post_ratings(server, [("ann", "a", 3)]))
    scale = {"low": 0, "high": 5}
    assert "busy" in refused(server.put("/scale", json=scale), 503)
    if not options:
        wait_for(lambda: not postgres.sql(COPYING), seconds=20)
    wait_for(lambda: server.put("/scale", json=scale).is_success, seconds=20)
    importer.resume()
    assert importer.wait(30) == 1
    assert importer.log.read_text().splitlines()[-1].startswith("Error: the database is not")
    assert ok(server.get("/users"))["total"] == 1


def test_a_writer_that_idles_is_ended_by_the_server_itself(postgres):
    with (
        open_context(Settings(database_url=postgres.url, stall_timeout=1)) as context,
        pytest.raises(UnavailableError),
        context.writing(),
        psycopg.connect(postgres.url) as other,
    ):
        other.execute("SET lock_timeout = '10s'; SELECT FROM state FOR UPDATE")


def test_an_import_cannot_be_suspended_from_the_keyboard_while_it_stores(processes, large_file):
    command = signalled_import.command("SIGTSTP", "ratings", large_file)
    importer = processes.run(command, process_group=0)
    assert importer.wait(60) == 0
    assert signalled_import.SENT in importer.log.read_text()


def test_paused_downloads_are_dropped_and_never_block_imports(processes, sfr, large_file):
    sfr("import", "ratings", large_file)
    server = processes.serve("--no-worker", stall_timeout=3)
    with ExitStack() as stack:
        for _ in range(4):
            client = stack.enter_context(socket.socket())
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            client.connect(("127.0.0.1", server.port))
            client.sendall(b"GET /exports/ratings?format=jsonl HTTP/1.1\r\nHost: localhost\r\n\r\n")
            assert b" 200 " in client.recv(100)
        refused(server.get("/exports/items"), 503)
        ok(server.post("/imports/ratings", content="u,i,3"))
        wait_for(lambda: server.process.log.read_text().count("dropped a client") == 4, seconds=30)
        assert server.get("/exports/items").status_code == 200
        with closing(sqlite3.connect("sfr.db")) as database:
            assert database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone() == (0, 0, 0)


@pytest.mark.parametrize("held", ["past the last moment", "until the last moment"])
def test_an_import_that_outlasts_the_shutdown_says_so_and_stores_nothing(processes, sfr, held):
    port = free_port()
    script = "import app.cli.processes as p; p._DRAIN_SECONDS = 1; from app.cli import main; main()"
    command = [sys.executable, "-c", script, "serve", "--no-worker", f"--port={port}"]
    server = processes.client(processes.run(command, {"write_timeout": 60}), port).when_ready()
    with open_context(Settings()) as context, ThreadPoolExecutor(1) as pool:
        with context.writing():
            upload = pool.submit(server.post, "/imports/ratings", content="u,i,3")
            time.sleep(0.5)
            server.process.terminate()
            wait_for(lambda: "Cancel 1 running" in server.process.log.read_text())
            if held == "past the last moment":
                upload.result(30)
            time.sleep(0.2)
        assert "shutting down" in refused(upload.result(30), 503)
    assert server.process.wait(30) == 0
    assert sfr("export", "ratings").stdout.split()[1:] == []


def test_what_a_killed_import_left_is_removed_and_a_running_ones_is_not(
    processes, tmp_path, monkeypatch
):
    (folder := tmp_path / "tmp").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    Path("r.csv").write_text("u,i,3")
    os.mkfifo("slow.csv")
    importer = processes.sfr("import", "ratings", "slow.csv")
    with Path("slow.csv").open("w"):
        wait_for(lambda: list(folder.glob("*/*")))
        assert processes.sfr("import", "ratings", "r.csv").wait(60) == 0
        assert len(list(folder.glob("*/*"))) == 1
        importer.kill()
        importer.wait(10)
    assert processes.sfr("import", "ratings", "r.csv").wait(60) == 0
    assert list(folder.iterdir()) == []


def test_a_replica_that_can_write_no_file_still_loads_the_next_graph(database_url, processes):
    server = processes.serve("--no-worker")
    with open_context(Settings()) as context:
        load_genres(server, context)
        ok(server.get("/users/u0/predictions"))
        server.process.rlimit(resource.RLIMIT_FSIZE, (1000, 1000))
        rebuild(context)
    assert ok(server.get("/users/u0/predictions"))["graph_version"] == 2
    assert ok(server.get("/readyz"))["graph_is_newest"]
    assert "disk is full" in refused(server.post("/imports/ratings", content="u,i,3\n" * 5000), 503)


def test_a_server_whose_child_cannot_start_again_fails(processes, tmp_path):
    server = processes.serve("--workers=2", "--no-worker")
    # Uvicorn would take half a minute to give up on a child that dies while it is starting.
    serving = [one for one in server.process.children() if "spawn_main" in " ".join(one.cmdline())]
    wait_for(lambda: all("sfr.db" in str(one.open_files()) for one in serving))
    time.sleep(0.6)  # For them to have checked its version.
    with closing(sqlite3.connect("sfr.db")) as database, database:
        database.execute("UPDATE alembic_version SET version_num = '9999'")
    serving[0].kill()
    assert server.process.wait(90) == 1
    assert "could not start" in server.process.log.read_text()


def test_a_worker_behind_a_launcher_builds_and_ends_with_its_server(processes, tmp_path):
    """In a Windows venv, `sys.executable` starts the real interpreter as its own child."""
    launcher, port = tmp_path / "python", free_port()
    launcher.write_text(f'#!/bin/sh\n"{sys.executable}" "$@"\nexit $?\n')
    launcher.chmod(0o755)
    script = f"import sys; sys.executable = '{launcher}'; from app.cli import main; main()"
    command = [sys.executable, "-c", script, "serve", f"--port={port}"]
    server = processes.client(processes.run(command), port).when_ready()
    assert server.rebuild()["status"] == "succeeded"
    children = server.process.children(recursive=True)
    server.process.kill()
    assert len(children) == 2
    wait_for(lambda: all(map(is_gone, children)))


def test_a_write_that_waits_to_commit_at_shutdown_is_rolled_back(postgres, processes):
    port, settings = free_port(), {"database_url": postgres.url, "write_timeout": 60}
    script = "import app.cli.processes as p; p._DRAIN_SECONDS = 1; from app.cli import main; main()"
    command = [sys.executable, "-c", script, "serve", "--no-worker", f"--port={port}"]
    server = processes.client(processes.run(command, settings), port).when_ready()
    ok(post_ratings(server, [("bo", "a", 3)]))
    with ThreadPoolExecutor(1) as pool, psycopg.connect(postgres.url) as other:
        other.execute("SELECT FROM state FOR UPDATE")
        write = pool.submit(post_ratings, server, [("ann", "a", 3)])
        wait_for(lambda: postgres.sql("SELECT 1 FROM pg_locks WHERE NOT granted"))
        server.process.terminate()
        assert "not carried out" in refused(write.result(30), 503)
    assert server.process.wait(30) == 0
    assert postgres.sql("SELECT user_id FROM ratings") == [("bo",)]
