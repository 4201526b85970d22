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
    execute(connection, f"SET LOCAL lock_timeout = {_LOCK_MILLISECONDS}; SAVEPOINT unlocked")
    for attempt in count(1):
        try:
            execute(connection, f"LOCK {', '.join(present)} IN ACCESS EXCLUSIVE MODE")
            break
        except connection.dialect.loaded_dbapi.Error as error:
            if not is_busy(error):
                raise
        execute(connection, "ROLLBACK TO unlocked")
        if attempt == _QUIET_ATTEMPTS:
            log.warning("the upgrade waits for a long import, export, rebuild or backup to end")
        time.sleep(_PAUSE_SECONDS)
    execute(connection, "SET LOCAL lock_timeout = 0")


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
