"""Who may write beside whom.

On PostgreSQL, writers of different users' rows run side by side, and beside one import. They
meet only on the row of `state`: to count their changes as they commit, or to change items. On
SQLite there is one writer at a time, so the writes that have been waiting share one commit.
"""

import threading
import zlib
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Literal, TypeVar

from sqlalchemy import Connection

from app.core.scale import Scale
from app.errors import SfrError, UnavailableError
from app.store.backends.failures import BUSY, INCOMPLETE, BusyError
from app.store.backends.sqlite import Sqlite
from app.store.database import Database, execute

Result = TypeVar("Result")
Scope = Literal["everything", "import"] | Collection[str]
"""What a writer needs to itself: all data, the one place for an import, or some users' rows."""
Writer = tuple[Connection, Scale]
Work = Callable[[Connection, Scale], Result]

# Users share this many locks, so that a batch cannot fill the server's table of them.
_USER_LOCKS = 256
_IMPORT_LOCK = -1
# pg_restore takes `items` first and `state` later. A writer must not, by the other order, end it.
_BEFORE_A_RESTORE = "LOCK items IN ACCESS SHARE MODE"
_SCALE = "SELECT scale_low, scale_high FROM state"


@contextmanager
def writing(database: Database, scope: Scope) -> Iterator[Writer]:
    """No scale changes and no item is deleted under a writer, since those need everything."""
    locks = [] if isinstance(database.backend, Sqlite) else [_BEFORE_A_RESTORE, *_locks(scope)]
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


class SharedCommits:
    """Whoever gets the turn runs all the work that waits, and commits it at once.

    No caller hears of its result before that commit, and one that fails undoes only its own.
    """

    def __init__(self, timeout: float) -> None:
        self._timeout, self._turn = timeout, threading.Condition()
        self._waiting: dict[Future[Any], Work[Any]] = {}
        self._is_taken = False

    def run(
        self, work: Work[Result], begin: Callable[[], AbstractContextManager[Writer]]
    ) -> Result:
        own: Future[Result] = Future()
        with self._turn:
            self._waiting[own] = work
            self._turn.wait_for(lambda: own.done() or not self._is_taken, self._timeout)
            if own not in self._waiting:
                batch = {}
            elif self._is_taken:
                del self._waiting[own]
                raise BusyError(BUSY)
            else:
                batch, self._waiting, self._is_taken = self._waiting, {}, True
        if batch:
            try:
                _commit(batch, begin)
            finally:
                with self._turn:
                    self._is_taken = False
                    self._turn.notify_all()
        return own.result()


def _commit(
    batch: dict[Future[Any], Work[Any]], begin: Callable[[], AbstractContextManager[Writer]]
) -> None:
    results, refusals = {}, {}
    try:
        with begin() as (connection, scale):
            for future, work in batch.items():
                execute(connection, "SAVEPOINT one")
                try:
                    results[future] = work(connection, scale)
                except UnavailableError:
                    raise
                except SfrError as refusal:
                    refusals[future] = refusal
                    execute(connection, "ROLLBACK TO one")
                execute(connection, "RELEASE one")
    except BaseException as error:
        for future in batch:
            future.set_exception(error)
        return
    for future in batch:
        if future in refusals:
            future.set_exception(refusals[future])
        else:
            future.set_result(results[future])
