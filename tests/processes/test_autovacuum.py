"""A migration that meets a real autovacuum, slowed down so that it would run for minutes."""

from contextlib import closing

import psycopg
import pytest

from app.store.database import Database
from app.store.migrate import REVISIONS, migrate
from tests.loopback import wait_for

pytestmark = pytest.mark.proof
SLOW = "autovacuum_vacuum_cost_delay = 100, autovacuum_vacuum_cost_limit = 1"
FILL = {
    "ratings": "(user_id, item_id, rating) SELECT k, 'm', 3",
    "events": "(user_id, item_id, kind) SELECT k, 'm', 'like'",
}
VACUUMED = "SELECT relid::regclass::text FROM pg_stat_progress_vacuum"
# Each fails if it waits for a lock half as long as a waiter must, to have an autovacuum cancelled.
TRAFFIC = """
    SET lock_timeout = 1000;
    SELECT FROM ratings LIMIT 1;
    UPDATE events SET kind = kind WHERE user_id = '1';
    LOCK state IN EXCLUSIVE MODE
"""


def test_a_migration_gets_past_autovacuum_without_holding_up_requests(postgres, processes):
    # An ordinary role, which can neither signal a vacuum nor change `deadlock_timeout`.
    postgres.sql("CREATE ROLE owner LOGIN; GRANT CREATE ON SCHEMA public TO owner")
    url = postgres.url.replace("sfr:", "owner:")
    with closing(Database(url)) as database:
        migrate(database, "0007")
    for table, rows in FILL.items():
        postgres.sql(f"ALTER TABLE {table} SET ({SLOW})")
        postgres.sql(f"INSERT INTO {table} {rows} FROM generate_series(1, 100000) AS k")
    postgres.sql("ALTER SYSTEM SET autovacuum_naptime = 1")
    postgres.sql("ALTER SYSTEM SET deadlock_timeout = 2000")
    postgres.sql("SELECT pg_reload_conf()")
    wait_for(lambda: {name for (name,) in postgres.sql(VACUUMED)} >= FILL.keys())

    migration = processes.sfr("migrate", database_url=url)
    with psycopg.connect(url, autocommit=True) as replica:

        def has_ended():
            replica.execute(TRAFFIC)
            return migration.poll() is not None

        wait_for(has_ended, seconds=30)
    assert migration.poll() == 0, migration.log.read_text()
    assert postgres.sql("SELECT version_num FROM alembic_version") == [(REVISIONS[-1],)]
