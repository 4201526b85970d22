"""What every use case works with."""

import threading
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

from app.errors import UnavailableError
from app.settings import Settings
from app.store import writers
from app.store.backends.sqlite import Sqlite
from app.store.database import Database
from app.store.migrate import migrate

if TYPE_CHECKING:
    from app.service.catalog.live import LiveCatalog

Result = TypeVar("Result")

SHUTTING_DOWN = "the service is shutting down, and this request was not carried out"


@dataclass(frozen=True)
class Context:
    settings: Settings
    database: Database
    _commits: writers.SharedCommits = field(init=False)
    closing: threading.Event = field(default_factory=threading.Event)
    """Once it is set, no write is committed."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "_commits", writers.SharedCommits(self.settings.write_timeout))

    @cached_property
    def live(self) -> "LiveCatalog":
        """Made on first use, so that imports and exports never load the numerics."""
        from app.service.catalog.live import LiveCatalog

        return LiveCatalog(self.database, self.settings.cache_dir)

    @contextmanager
    def writing(self, scope: writers.Scope = "everything") -> Iterator[writers.Writer]:
        with writers.writing(self.database, scope) as writer:
            yield writer
            self.check_open()

    def write(self, user_ids: Collection[str], work: writers.Work[Result]) -> Result:
        """A short write of some users' rows. It is durable when this returns."""
        if isinstance(self.database.backend, Sqlite):
            return self._commits.run(work, self.writing)
        with self.writing(user_ids) as writer:
            return work(*writer)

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
        yield Context(settings, database)
