"""Behind a real PgBouncer, a full pool is told apart from a server that is frozen or gone."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import psycopg
import pytest

from app.errors import UnavailableError
from app.store.database import Database
from tests.loopback import wait_for
from tests.postgres import PGBOUNCER, PgBouncer

pytestmark = [
    pytest.mark.proof,
    pytest.mark.skipif(PGBOUNCER is None, reason="PgBouncer is not installed"),
]


def slow_statement(connection, seconds=4.5):
    return connection.exec_driver_sql(f"SELECT 7 FROM pg_sleep({seconds})").scalar()


def fill_the_pool(pooler, stack):
    """Other clients take every free place, until one is left in the queue. Returns how many."""
    for taken in range(10):
        other = stack.enter_context(closing(psycopg.connect(pooler.url, autocommit=True)))
        other.pgconn.send_query(b"SELECT")
        time.sleep(0.5)
        other.pgconn.consume_input()
        if other.pgconn.is_busy():
            return taken
    pytest.fail("the pool never filled")


@pytest.mark.parametrize("pool_size", [1, 3], ids=["no room for the probe", "filled later"])
def test_a_full_pool_does_not_end_a_slow_statement(postgres, processes, pool_size):
    pooler = PgBouncer(postgres, processes, pool_size)
    with ExitStack() as stack:
        database = stack.enter_context(closing(Database(pooler.url)))
        connection = stack.enter_context(database.connect())
        fill_the_pool(pooler, stack)
        assert slow_statement(connection) == 7


@pytest.mark.parametrize("is_full", [False, True], ids=["pool with room", "full pool"])
def test_a_frozen_server_fails_every_statement_within_seconds(postgres, processes, is_full):
    pooler = PgBouncer(postgres, processes, pool_size=6)

    def seconds_to_fail(database, delay):
        with pytest.raises(UnavailableError), database.connect() as connection:  # noqa: PT012
            time.sleep(delay)
            started = time.monotonic()
            connection.exec_driver_sql("SELECT 1")
        return time.monotonic() - started

    with ExitStack() as stack:
        database = stack.enter_context(closing(Database(pooler.url)))
        with ExitStack() as opened:
            for _ in range(4):
                opened.enter_context(database.connect())
        if is_full:
            fill_the_pool(pooler, stack)
        # The last statement starts after the others have failed.
        with ThreadPoolExecutor(4) as threads, postgres.frozen():
            asked = [threads.submit(seconds_to_fail, database, delay) for delay in (0, 0, 0, 3)]
            seconds = [one.result(timeout=15) for one in asked]
        assert max(seconds) < 5
    with closing(database), database.connect() as connection:
        assert slow_statement(connection, 2) == 7


def test_a_stopped_server_fails_a_running_statement(postgres, processes):
    pooler = PgBouncer(postgres, processes, pool_size=3)

    def run(database):
        with database.connect() as connection:
            slow_statement(connection, 30)

    with closing(Database(pooler.url)) as database, ThreadPoolExecutor(1) as thread:
        asked = thread.submit(run, database)
        wait_for(
            lambda: postgres.sql("SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'")
        )
        postgres.stop()
        with pytest.raises(UnavailableError):
            asked.result(timeout=5)


def test_after_a_failover_the_probe_asks_the_new_server(postgres, processes):
    pooler = PgBouncer(postgres, processes, pool_size=5)
    with closing(Database(pooler.url)) as database, database.connect():
        pooler.switch_to(postgres.standby())
        with database.connect() as connection:
            assert connection.exec_driver_sql("SELECT pg_is_in_recovery()").scalar()
            assert slow_statement(connection, 2.5) == 7


def test_closing_gives_every_place_back(postgres, processes):
    pooler = PgBouncer(postgres, processes, pool_size=2)
    with closing(Database(pooler.url)) as first, first.connect():
        pass
    with ExitStack() as stack:
        assert fill_the_pool(pooler, stack) == 2
