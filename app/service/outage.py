"""Knowing that the database cannot be read, so that a page need not find that out again."""

import threading
from collections.abc import Callable
from contextlib import suppress

from app.errors import UnavailableError
from app.store.database import Database

# A database that is back usually answers within this time, and then serves the same request.
_PROBE_WAIT_SECONDS = 0.05


class Outage:
    """One process's knowledge of an outage. Any thread may use it."""

    def __init__(self, database: Database) -> None:
        self._database, self._has_failed = database, False
        self._probing = threading.Lock()

    @property
    def is_known(self) -> bool:
        return self._has_failed or self._database.is_away

    def note(self) -> None:
        """Remember that a read has failed, be it only for a lock that a restore holds."""
        self._has_failed = True

    def goes_on(self, read: Callable[[], object]) -> bool:
        """Report whether a known outage goes on. One `read` at a time tests that, on a thread."""
        if self.is_known and self._probing.acquire(blocking=False):
            probe = threading.Thread(target=self._probe, args=(read,), name="probe", daemon=True)
            probe.start()
            probe.join(_PROBE_WAIT_SECONDS)
        return self.is_known

    def _probe(self, read: Callable[[], object]) -> None:
        try:
            with suppress(UnavailableError):
                read()
                self._has_failed = False
        finally:
            self._probing.release()
