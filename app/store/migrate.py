"""Bringing a database up to this release's schema."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from app.errors import SfrError
from app.store.database import Database, is_postgresql, transaction

_ADVISORY_LOCK = 0x5F5F_5346_52


def alembic_config() -> Config:
    """The migrations are inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parent.parent
    folder = package / "migrations"
    if not folder.is_dir():
        folder = package.parent / "migrations"
    config = Config()
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


def migrate(database: Database, target: str = "head") -> None:
    """Upgrade in one transaction. Any number of processes may call this at once."""
    config = alembic_config()
    scripts = ScriptDirectory.from_config(config)
    with database.connect() as connection:
        current = MigrationContext.configure(connection).get_current_revision()
        if current == scripts.get_current_head():
            return
        if current and current not in {script.revision for script in scripts.walk_revisions()}:
            raise SfrError(
                f"the database is at revision {current}, from a newer release than this one "
                f"(which knows up to {scripts.get_current_head()}); upgrade sfr to open it"
            )
        with transaction(connection, "write"):
            if is_postgresql(connection):
                connection.exec_driver_sql("SET LOCAL lock_timeout = 0")
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_ADVISORY_LOCK})")
            config.attributes["connection"] = connection
            command.upgrade(config, target)
