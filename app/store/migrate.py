"""Bringing a database up to this release's schema."""

import logging
import time
from itertools import count
from pathlib import Path

from sqlalchemy import Connection, inspect

from app.errors import SfrError
from app.store import schema
from app.store.backends.failures import is_busy
from app.store.database import Database, execute, is_postgresql, transaction

log = logging.getLogger(__name__)

_ADVISORY_LOCK = 0x53_46_52
_LOCK_MILLISECONDS = 50
_PAUSE_SECONDS = 0.25
_QUIET_ATTEMPTS = 10
# Of the processes that take this lock, only autovacuum's workers have no user. `state` comes last,
# because an import locks it to commit, and should not wait while the other tables are taken.
_BEING_AUTOVACUUMED = """
    SELECT name FROM unnest(%s::text[]) AS name
    WHERE name::regclass IN (
        SELECT relation FROM pg_locks JOIN pg_stat_activity USING (pid)
        WHERE mode = 'ShareUpdateExclusiveLock' AND usesysid IS NULL
        AND datname = current_database()
    )
    ORDER BY name = 'state'
"""
_WAIT_PAST_DEADLOCK_TIMEOUT = """
    SELECT set_config('lock_timeout', (setting::bigint + 1000)::text, true)
    FROM pg_settings WHERE name = 'deadlock_timeout'
"""
# Inside the package in a wheel, and beside it in a checkout.
_FOLDER = next(
    parent / "migrations"
    for parent in Path(__file__).parents[1:3]
    if (parent / "migrations").is_dir()
)
REVISIONS = sorted(path.name[:4] for path in _FOLDER.glob("versions/[0-9]*.py"))
"""A migration's file name starts with its revision, so a current database needs no Alembic."""


def migrate(database: Database, target: str = REVISIONS[-1]) -> None:
    """Upgrade in one transaction. Any number of processes may call this at once."""
    with database.connect() as connection:
        if not _is_behind(connection, target):
            return
        from alembic import command, config

        alembic = config.Config(attributes={"connection": connection})
        alembic.set_main_option("script_location", str(_FOLDER).replace("%", "%%"))
        with transaction(connection, "write"):
            if is_postgresql(connection):
                connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_ADVISORY_LOCK})")
                if not _is_behind(connection, target):
                    return
                if _revision(connection):
                    _lock_all_tables(connection)
            command.upgrade(alembic, target)


def _is_behind(connection: Connection, target: str) -> bool:
    current = _revision(connection)
    if current and current not in REVISIONS:
        raise SfrError(
            f"the database is at revision {current}, from a newer release than this one "
            f"(which knows up to {REVISIONS[-1]}); upgrade sfr to open it"
        )
    return current != target


def _lock_all_tables(connection: Connection) -> None:
    """Take every table before the first migration, all at once or none.

    Running replicas lock tables in many orders, so any one order can deadlock with them. An attempt
    lets go long before PostgreSQL would look for a deadlock, and lets their queued work through.
    """
    present = sorted(schema.metadata.tables.keys() & inspect(connection).get_table_names())
    execute(connection, "SAVEPOINT unlocked")
    for attempt in count(1):
        try:
            _displace_autovacuum(connection, present)
            execute(connection, f"SET LOCAL lock_timeout = {_LOCK_MILLISECONDS}")
            execute(connection, f"LOCK {', '.join(present)} IN ACCESS EXCLUSIVE MODE")
            break
        except connection.dialect.loaded_dbapi.Error as error:
            if not is_busy(error):
                raise
        execute(connection, "ROLLBACK TO unlocked")
        if attempt == _QUIET_ATTEMPTS:
            log.warning(
                "the upgrade waits for a long import, export, rebuild, backup or vacuum to end"
            )
        time.sleep(_PAUSE_SECONDS)
    execute(connection, "SET LOCAL lock_timeout = 0")


def _displace_autovacuum(connection: Connection, tables: list[str]) -> None:
    """Have PostgreSQL cancel any autovacuum of these tables, and keep it from starting again.

    PostgreSQL does so only for a waiter that has waited `deadlock_timeout`, a second by default.
    Waiting that long for an exclusive lock would queue all requests behind it. So this waits for
    the vacuum's own kind of lock, which conflicts with neither reads nor writes of rows.
    """
    # A transaction otherwise keeps seeing `pg_stat_activity` as it was at the first look.
    execute(connection, "SELECT pg_stat_clear_snapshot()")
    vacuumed = [name for (name,) in execute(connection, _BEING_AUTOVACUUMED, [tables])]
    if vacuumed:
        execute(connection, _WAIT_PAST_DEADLOCK_TIMEOUT)
        execute(connection, f"LOCK {', '.join(vacuumed)} IN SHARE UPDATE EXCLUSIVE MODE")


def _revision(connection: Connection) -> str | None:
    """The database's revision. Refuses one of another application, which Alembic would not."""
    tables = inspect(connection)
    if not tables.has_table("alembic_version"):
        return None
    revision = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
    if revision is not None and not tables.has_table(schema.graph_chunks.name):
        raise SfrError(
            "the database's alembic_version table is another application's; give sfr a database, "
            "or a schema, of its own"
        )
    return revision
