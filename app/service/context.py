"""What every use case works with."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from sqlalchemy import Connection

from app.settings import Settings
from app.store import state
from app.store.database import Database
from app.store.migrate import migrate

if TYPE_CHECKING:
    from app.service.catalog.live import LiveCatalog


@dataclass(frozen=True)
class Context:
    settings: Settings
    database: Database

    @cached_property
    def live(self) -> "LiveCatalog":
        """Made on first use, so that imports and exports never load the numerics."""
        from app.service.catalog.live import LiveCatalog

        return LiveCatalog(self.database, self.settings.cache_dir)

    @contextmanager
    def writing(self) -> Iterator[tuple[Connection, state.State]]:
        """A transaction in which this is the only writer of ratings and items."""
        with self.database.begin("write") as connection:
            yield connection, state.lock(connection)


@contextmanager
def open_context(settings: Settings) -> Iterator[Context]:
    """Connect to the database, and migrate it if it is behind."""
    url = settings.database_url.get_secret_value()
    with closing(Database(url, write_timeout=settings.write_timeout)) as database:
        migrate(database)
        yield Context(settings, database)
