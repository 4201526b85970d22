"""The locks that make concurrent writes give the result of some serial order.

SQLite has one writer at a time. On PostgreSQL, short writes lock only their users, so they run side
by side, and beside one import. An import locks no users. Two rules order it after those writes:

1. It commits only while no short write is under way (`pause_other_writers`).
2. A short write never waits for a row that the import has written. It rolls back, waits with no
   lock held, and starts again (`write`).

So a short write either sees none of the import and touches none of its rows, or sees all of it.
"""

import time
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from typing import Literal, TypeVar

from sqlalchemy import Connection

from app.core.scale import Scale
from app.errors import UnavailableError
from app.store.backends.failures import INCOMPLETE, BusyError
from app.store.backends.sqlite import Sqlite
from app.store.database import Database, execute, is_postgresql

Users = Literal["all users"] | Collection[str]
Scope = Literal["everything", "import"] | Users
"""What a writer needs to itself: all data, the one place for an import, or some users' rows."""
Writer = tuple[Connection, Scale]
Result = TypeVar("Result")

# Users share this many locks, so that a batch cannot fill the server's table of them.
_USER_LOCKS = 256
# A write that has met the import pauses this many times as long as its attempt took, so that it
# holds its locks for a twentieth of the time at most.
_PAUSE_PER_ATTEMPT = 20

# Advisory locks are keyed by the table's own id, which keeps them apart from other schemas'.
_NAMESPACE = "'state'::regclass::oid::int"
_IMPORT = f"{_NAMESPACE}, -1"
# pg_restore takes `items` first and `state` later. A writer must not, by the other order, end it.
_BEFORE_A_RESTORE = "LOCK items IN ACCESS SHARE MODE"
_BESIDE_OTHER_WRITERS = "LOCK state IN ROW EXCLUSIVE MODE"
_WITHOUT_OTHER_WRITERS = "LOCK state IN EXCLUSIVE MODE"
_HURRY = "SELECT set_config('lock_timeout', '50', true)"
_HURRY_BESIDE_AN_IMPORT = f"{_HURRY} WHERE NOT pg_try_advisory_xact_lock_shared({_IMPORT})"
_SCALE = "SELECT scale_low, scale_high FROM state"


@contextmanager
def writing(database: Database, scope: Scope, *, hurried: bool = False) -> Iterator[Writer]:
    """One write transaction, and the rating scale, which cannot change under it.

    On PostgreSQL, a `hurried` writer gives up on any lock almost at once.
    """
    locks = [_HURRY] * hurried + [_BEFORE_A_RESTORE, *_locks(scope)]
    if isinstance(database.backend, Sqlite):
        locks = []
    with database.begin_with("write", [*locks, _SCALE]) as (connection, rows):
        if not rows:
            raise UnavailableError(INCOMPLETE)
        yield connection, Scale(*rows[0])


def write(
    database: Database,
    begin: Callable[[], AbstractContextManager[Writer]],
    work: Callable[[Connection, Scale], Result],
) -> Result:
    """Run `work` in a transaction from `begin`; again if it meets an import, until the timeout."""
    deadline = time.monotonic() + database.write_timeout
    while True:
        started = time.monotonic()
        try:
            with begin() as writer:
                return work(*writer)
        except BusyError:
            now = time.monotonic()
            if now >= deadline or isinstance(database.backend, Sqlite):
                raise
        _wait_for_import(database, min(_PAUSE_PER_ATTEMPT * (now - started), deadline - now))


def pause_other_writers(connection: Connection) -> None:
    """Wait for the writes under way, and keep new ones out until this transaction ends."""
    if is_postgresql(connection):
        execute(connection, _WITHOUT_OTHER_WRITERS)


def _wait_for_import(database: Database, seconds: float) -> None:
    wait = [
        f"SET LOCAL lock_timeout = {round(1000 * seconds) + 1}",
        f"SELECT pg_advisory_xact_lock_shared({_IMPORT})",
    ]
    with suppress(BusyError), database.begin_with("write", wait):
        pass


def _locks(scope: Scope) -> list[str]:
    # The import's lock comes first: a writer queued for the table would hold up all later ones.
    after_any_import = f"SELECT pg_advisory_xact_lock({_IMPORT})"
    if scope == "everything":
        return [after_any_import, _WITHOUT_OTHER_WRITERS, "SELECT FROM state FOR UPDATE"]
    if scope == "import":
        return [after_any_import, _BESIDE_OTHER_WRITERS]
    keys = (
        range(_USER_LOCKS)
        if scope == "all users"
        else sorted({zlib.crc32(one.encode()) % _USER_LOCKS for one in scope})  # Against deadlocks.
    )
    users = ", ".join(f"pg_advisory_xact_lock({_NAMESPACE}, {key})" for key in keys)
    return [_BESIDE_OTHER_WRITERS, f"SELECT {users}", _HURRY_BESIDE_AN_IMPORT]
