"""What every use case works with."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from app.errors import UnavailableError
from app.settings import Settings
from app.store import writers
from app.store.backends.sqlite import Sqlite
from app.store.commits import SharedCommits
from app.store.database import Database
from app.store.migrate import migrate

if TYPE_CHECKING:
    from app.service.catalog.live import LiveCatalog

SHUTTING_DOWN = "the service is shutting down, and this request was not carried out"


@dataclass(frozen=True, eq=False)
class Context:
    settings: Settings
    database: Database
    commits: SharedCommits
    closing: threading.Event = field(default_factory=threading.Event)
    """Once it is set, no write is committed."""

    @cached_property
    def live(self) -> "LiveCatalog":
        """Made on first use, so that imports and exports never load the numerics."""
        from app.service.catalog.live import LiveCatalog

        return LiveCatalog(self.database, self.settings.cache_dir)

    @contextmanager
    def writing(
        self, scope: writers.Scope = "everything", *, hurried: bool = False
    ) -> Iterator[writers.Writer]:
        with writers.writing(self.database, scope, hurried=hurried) as writer:
            yield writer
            self.check_open()

    def check_open(self) -> None:
        if self.closing.is_set():
            raise UnavailableError(SHUTTING_DOWN)


def open_database(settings: Settings) -> AbstractContextManager[Database]:
    """As it is, with no migration."""
    url = settings.database_url.get_secret_value()
    return closing(
        Database(url, write_timeout=settings.write_timeout, stall_timeout=settings.stall_timeout)
    )


@contextmanager
def open_context(settings: Settings) -> Iterator[Context]:
    """Connect to the database, and migrate it if it is behind."""
    with open_database(settings) as database:
        migrate(database)
        with closing(
            SharedCommits(side_by_side=not isinstance(database.backend, Sqlite))
        ) as commits:
            yield Context(settings, database, commits)
