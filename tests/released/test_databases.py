"""A database that any release stored opens whole, and its graph serves."""

import json
import shutil
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import MetaData

from app.core import DefaultConfig
from app.service.context import open_context
from app.service.rebuilds.worker import run_worker
from app.settings import Settings
from app.store.database import Database
from app.store.migrate import migrate
from tests.calls import ids, ok
from tests.loopback import wait_for

DATABASES = sorted(Path(__file__).parent.glob("*/*.sqlite"))
# A later release may word or choose these better; it may not lose them.
REWORDED = {"text", "reason", "reasons"}
# These repeat what the sentence beside them names.
NAMED_BY_TEXT = {"because", "center", "tags"}
RECHOSEN = ("recommendations", "interest-centers")


def restore(frozen, url):
    """SQLite gets the very file; PostgreSQL gets its rows, in the tables of its revision."""
    if url.startswith("sqlite"):
        shutil.copy(frozen, url.removeprefix("sqlite:///"))
        return
    source = sqlite3.connect(f"{frozen.as_uri()}?immutable=1", uri=True)
    source.row_factory = sqlite3.Row
    with closing(source), closing(Database(url)) as database:
        migrate(database, source.execute("SELECT * FROM alembic_version").fetchone()[0])
        with database.begin("write") as connection:
            tables = MetaData()
            tables.reflect(connection)
            for table in tables.sorted_tables:
                connection.execute(table.delete())
                for row in source.execute(f"SELECT * FROM {table.name}"):
                    connection.execute(table.insert(), dict(row))


def assert_holds(now, then):
    """All that was answered then is answered now, beside any newer fields."""
    if isinstance(then, dict):
        assert then.keys() <= now.keys()
        for key in then.keys() - REWORDED - (NAMED_BY_TEXT if "text" in then else set()):
            assert_holds(now[key], then[key])
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_holds(*pair)
    else:
        assert now == (pytest.approx(then, abs=0.005) if isinstance(then, float) else then)


@pytest.mark.parametrize("frozen", DATABASES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_it_answers_as_it_did(frozen, database_url, start_api):
    restore(frozen, database_url)
    api = start_api()
    for call, then in json.loads(frozen.with_suffix(".answers.json").read_text()).items():
        if isinstance(then, str):
            assert api.get(call).text == then
        elif any(route in call for route in RECHOSEN):
            now = ok(api.get(call))
            assert (now["graph_version"], then.keys() <= now.keys()) == (1, True)
        else:
            assert_holds(ok(api.get(call)), then)
    assert ok(api.get("/users/u0/interest-centers"))["rated"]
    assert ok(api.get("/graph"))["last_rebuild"]["id"] == 1
    ok(api.put("/users/new/ratings/m0", json={"rating": 5}))
    assert len(ids(ok(api.get("/users/new/recommendations"))["recommendations"])) == 10
    assert ids(ok(api.get("/users/new/recommendations?repeats=only"))["recommendations"]) == ["m0"]


def test_a_worker_renews_a_graph_of_the_first_format_by_itself_and_once(database_url, start_api):
    restore(Path(__file__).parent / "5039e1a" / "default.sqlite", database_url)
    api, stop = start_api(), threading.Event()
    with open_context(Settings(auto_rebuild=False)) as context:
        worker = threading.Thread(target=run_worker, args=(context, DefaultConfig(), stop))
        worker.start()
        try:
            wait_for(lambda: ok(api.get("/readyz"))["graph_version"] == 2)
            stop.wait(1)  # Several rounds of the worker's loop.
        finally:
            stop.set()
            worker.join()
    last = ok(api.get("/graph"))["last_rebuild"]
    assert (last["id"], last["reason"]) == (2, "the graph's format is outdated")
