"""What every use case works with."""

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, TypeVar

from sqlalchemy import Connection

from app.core.scale import Scale
from app.errors import UnavailableError
from app.service.outage import Outage
from app.settings import Settings
from app.store import writers
from app.store.backends.failures import RefusedError
from app.store.backends.sqlite import Sqlite
from app.store.commits import SharedCommits
from app.store.database import Database
from app.store.migrate import migrate

if TYPE_CHECKING:
    from app.service.catalog.live import LiveCatalog

Result = TypeVar("Result")

SHUTTING_DOWN = "the service is shutting down, and this request was not carried out"


@dataclass(frozen=True, eq=False)
class Context:
    settings: Settings
    database: Database
    commits: SharedCommits
    closing: threading.Event = field(default_factory=threading.Event)
    """Once it is set, no write starts to commit."""
    last_shelves: dict[str, str] = field(default_factory=dict)
    """The stored shelves as this process last read them, for a page during an outage."""
    _writing: set[Any] = field(default_factory=set)
    """The driver's connections that are in a write transaction."""

    @cached_property
    def live(self) -> "LiveCatalog":
        """The live catalog. It is made on first use, so imports and exports never load numba."""
        from app.service.catalog.live import LiveCatalog

        return LiveCatalog(self.database, self.settings.cache_dir)

    @cached_property
    def outage(self) -> Outage:
        return Outage(self.database)

    @contextmanager
    def writing(
        self, scope: writers.Scope = "everything", *, hurried: bool = False
    ) -> Iterator[writers.Writer]:
        """One write transaction. For some users' rows, `write` also outwaits an import."""
        self.check_open()
        driver = None
        try:
            with writers.writing(self.database, scope, hurried=hurried) as (connection, scale):
                self._writing.add(driver := connection.connection.driver_connection)
                yield connection, scale
                self.check_open()
        except RefusedError:
            self.check_open()  # It was interrupted, and has rolled back.
            raise
        finally:
            self._writing.discard(driver)

    def write(self, users: writers.Users, work: Callable[[Connection, Scale], Result]) -> Result:
        """Run `work` as one transaction on these users' rows. It may be rolled back and rerun."""
        return writers.write(self.database, partial(self.writing, users), work)

    def stop_writes(self) -> None:
        """Refuse new commits, and interrupt the writes that wait or work in the database."""
        self.closing.set()
        for driver in list(self._writing):
            self.database.backend.interrupt(driver)

    def close(self) -> None:
        """End the live catalog's background work, if a live catalog was ever made."""
        if "live" in vars(self):
            self.live.close()

    def check_open(self) -> None:
        if self.closing.is_set():
            raise UnavailableError(SHUTTING_DOWN)


def open_database(settings: Settings) -> AbstractContextManager[Database]:
    """Connect to the database without migrating it."""
    url = settings.database_url.get_secret_value()
    return closing(
        Database(url, write_timeout=settings.write_timeout, stall_timeout=settings.stall_timeout)
    )


@contextmanager
def open_context(settings: Settings) -> Iterator[Context]:
    """Connect to the database, and migrate it if it is behind."""
    with open_database(settings) as database:
        migrate(database)
        with (
            closing(
                SharedCommits(side_by_side=not isinstance(database.backend, Sqlite))
            ) as commits,
            closing(Context(settings, database, commits)) as context,
        ):
            yield context
