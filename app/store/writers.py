"""Who may write beside whom.

On PostgreSQL, writers of different users' rows run side by side, and beside one import. They
meet only on the row of `state`: to count their changes as they commit, or to change items. On
SQLite there is one writer at a time.
"""

import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Literal

from sqlalchemy import Connection

from app.core.scale import Scale
from app.errors import UnavailableError
from app.store.backends.failures import INCOMPLETE
from app.store.backends.sqlite import Sqlite
from app.store.database import Database

Scope = Literal["everything", "import"] | Collection[str]
"""What a writer needs to itself: all data, the one place for an import, or some users' rows."""
Writer = tuple[Connection, Scale]

# Users share this many locks, so that a batch cannot fill the server's table of them.
_USER_LOCKS = 256
_IMPORT_LOCK = -1
# pg_restore takes `items` first and `state` later. A writer must not, by the other order, end it.
_BEFORE_A_RESTORE = "LOCK items IN ACCESS SHARE MODE"
_HURRY = "SET LOCAL lock_timeout = 50"
_SCALE = "SELECT scale_low, scale_high FROM state"


@contextmanager
def writing(database: Database, scope: Scope, *, hurried: bool = False) -> Iterator[Writer]:
    """No scale changes and no item is deleted under a writer, since those need everything.

    On PostgreSQL, a `hurried` writer gives up on a lock almost at once.
    """
    locks = [_HURRY] * hurried + [_BEFORE_A_RESTORE, *_locks(scope)]
    if isinstance(database.backend, Sqlite):
        locks = []
    with database.begin_with("write", [*locks, _SCALE]) as (connection, rows):
        if not rows:
            raise UnavailableError(INCOMPLETE)
        yield connection, Scale(*rows[0])


def _locks(scope: Scope) -> list[str]:
    if scope == "everything":
        return ["LOCK state IN EXCLUSIVE MODE", "SELECT FROM state FOR UPDATE"]
    keys = (
        {_IMPORT_LOCK}
        if scope == "import"
        else {zlib.crc32(one.encode()) % _USER_LOCKS for one in scope}
    )
    # In one order, against deadlocks; and under the table's own id, apart from other schemas'.
    locks = (f"pg_advisory_xact_lock('state'::regclass::oid::int, {key})" for key in sorted(keys))
    return ["LOCK state IN ROW EXCLUSIVE MODE", f"SELECT {', '.join(locks)}"]
