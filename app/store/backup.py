"""A copy of a SQLite database, made while it serves."""

import os
from pathlib import Path

from app.errors import InvalidInputError
from app.store.backends.sqlite import Sqlite
from app.store.database import Database


def check_backup(database: Database, target: Path) -> None:
    """Refuse a backup that cannot work, before opening would create an empty database."""
    backend = database.backend
    if not isinstance(backend, Sqlite):
        raise InvalidInputError(
            "sfr backup is for SQLite; back PostgreSQL up with: pg_dump -Fc DATABASE > sfr.dump"
        )
    if not backend.path.is_file():
        raise InvalidInputError(f"there is no database at {backend.path}")
    target = target.resolve()
    own = {f"{backend.path}{suffix}" for suffix in ("", "-wal", "-shm")}
    # A log left beside the target would be replayed into the copy, and corrupt it.
    if str(target) in own or Path(f"{target}-wal").exists():
        raise InvalidInputError(f"{target} is part of a database in use; choose another name")
    if target.exists() and not target.is_file():
        raise InvalidInputError(f"{target} is not a regular file")


def copy_into(database: Database, path: Path) -> None:
    """Copy the database as of one moment. Unlike SQLite's backup API, no write restarts it."""
    with database.connect() as connection:
        connection.exec_driver_sql("VACUUM INTO ?", (str(path),))
    with path.open("r+b") as copy:
        os.fsync(copy.fileno())
