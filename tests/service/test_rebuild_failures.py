"""A rebuild whose database refuses, drops or delays it."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import event, update

from app.core import DefaultConfig
from app.errors import SfrError
from app.service.context import open_context
from app.service.rebuilds.attempt import run_next_rebuild
from app.service.rebuilds.status import get_rebuild, graph_status, request_rebuild
from app.service.rebuilds.worker import run_worker
from app.settings import Settings
from app.store import schema
from tests.calls import ok, post_ratings, rebuild
from tests.loopback import wait_for
from tests.samples import genre_rows


def on_each_chunk(postgres, statement):
    postgres.sql(
        f"CREATE FUNCTION f() RETURNS trigger AS $$BEGIN {statement}; RETURN NEW; END$$ "
        "LANGUAGE plpgsql; CREATE TRIGGER t BEFORE INSERT ON graph_chunks EXECUTE FUNCTION f()"
    )


@pytest.mark.parametrize(
    ("statement", "cause", "attempts"),
    [
        ("PERFORM pg_sleep(30)", "statement_timeout", 1),
        ("RAISE disk_full", "disk is full", 1),
        ("PERFORM pg_terminate_backend(pg_backend_pid())", "not available", 3),
    ],
)
def test_the_failure_is_recorded(postgres, statement, cause, attempts):
    url = f"{postgres.url}?options=-cstatement_timeout%3D1000"
    with open_context(Settings(database_url=url)) as context:
        on_each_chunk(postgres, statement)
        with pytest.raises(SfrError, match=cause):
            rebuild(context)
        last = graph_status(context).last_rebuild
    assert (last.status, last.attempts) == ("failed", attempts)


def test_a_full_sqlite_file_fails_the_rebuild(sfr, large_file):
    sfr("import", "ratings", large_file)
    with open_context(Settings()) as context:

        @event.listens_for(context.database._engine, "checkout")
        def fill(driver, *_):
            driver.execute("PRAGMA max_page_count = 1")

        with pytest.raises(SfrError, match="disk is full"):
            rebuild(context)


def test_each_failure_in_a_row_doubles_the_pause(api, context, monkeypatch):
    def failures():
        return ok(api.get("/graph"))["last_rebuild"]["id"]

    def age_by(seconds):
        with context.database.begin("write") as connection:
            finished = schema.rebuilds.c.finished_at - seconds
            connection.execute(update(schema.rebuilds).values(finished_at=finished))

    ok(post_ratings(api, genre_rows()))
    monkeypatch.setattr("app.service.rebuilds.attempt.build_from_partitions", None)
    for _ in range(2):
        with pytest.raises(SfrError):
            rebuild(context)
    stop = threading.Event()
    with open_context(Settings(rebuild_delay=0)) as eager, ThreadPoolExecutor(1) as pool:
        worker = pool.submit(run_worker, eager, DefaultConfig(), stop)
        try:
            age_by(100)
            time.sleep(0.8)
            assert failures() == 2
            age_by(30)
            wait_for(lambda: failures() == 3)
        finally:
            stop.set()
    worker.result()


def test_a_long_write_neither_loses_the_graph_nor_passes_for_a_death(sfr):
    settings = Settings(write_timeout=0.1, lease_seconds=1)
    with open_context(settings) as context, ThreadPoolExecutor(2) as pool:
        job, stop, locked = request_rebuild(context), threading.Event(), threading.Event()

        def write_for_long():
            with open_context(Settings()) as other, other.writing():
                locked.set()
                time.sleep(2.5)

        def rival():
            with open_context(Settings()) as other:
                run_worker(other, DefaultConfig(), stop)

        def interfere(stage, _share):
            if stage == "publishing" and not locked.is_set():
                others.extend(map(pool.submit, (write_for_long, rival)))
                locked.wait(10)

        others = []
        try:
            run_next_rebuild(context, DefaultConfig(), threading.Event(), interfere)
        finally:
            stop.set()
        done = get_rebuild(context, job.id)
    assert [other.result() for other in others] == [None, None]
    assert (done.status, done.attempts) == ("succeeded", 1)
