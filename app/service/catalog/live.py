"""Keeping one process's graph and catalog in step with the database.

Every request reads the database's counters and catches up first, so a write through any replica
shows in the next answer of every other.
"""

import logging
import threading
from dataclasses import replace
from pathlib import Path

from sqlalchemy import Connection

from app.core import Ratings, Scale, build_model
from app.service.catalog.view import Catalog
from app.store import graphs, items, rebuilds, state
from app.store.database import Database, transaction
from app.store.graph_cache import load_graph
from app.store.snapshot import NewerFormatError, UnreadableSnapshotError

log = logging.getLogger(__name__)

# While one request loads a large graph, the others wait this long, then use the one before.
_SWAP_WAIT_SECONDS = 0.1


class LiveCatalog:
    def __init__(self, database: Database, cache_dir: Path) -> None:
        self._folder = cache_dir.expanduser() / database.fingerprint
        self._catalog: Catalog | None = None
        self._tried_version: int | None = None
        self._loading = threading.Lock()
        self._updating = threading.Lock()

    def current(self, connection: Connection) -> tuple[Catalog, Scale]:
        """The connection must not be inside a transaction."""
        now = state.read(connection)
        if self._behind(now) and self._loading.acquire(
            timeout=_SWAP_WAIT_SECONDS if self._catalog and self._catalog.graph_version else -1
        ):
            try:
                if self._behind(now):
                    self._swap(connection, now)
            finally:
                self._loading.release()
        with self._updating:
            assert self._catalog is not None
            if self._catalog.revision < now.items_revision:
                changed = items.changed_since(connection, self._catalog.revision)
                self._catalog = replace(self._catalog.updated(changed), revision=now.items_revision)
            return self._catalog, now.scale

    def _behind(self, now: state.State) -> bool:
        catalog = self._catalog
        if catalog is None or (now.graph_version or 0) > (self._tried_version or 0):
            return True
        return catalog.graph_version is None and catalog.model.scale != now.scale

    def _swap(self, connection: Connection, now: state.State) -> None:
        fresh = self._load(connection) if now.graph_version else None
        old = self._catalog
        if fresh is None and (old is None or old.graph_version is None):
            fresh = Catalog.empty(build_model(Ratings.from_rows([], scale=now.scale)), None)
        if fresh is not None:
            if old is not None:
                fresh = replace(fresh.updated(old.items.values()), revision=old.revision)
            with self._updating:
                self._catalog = fresh
        self._tried_version = max(now.graph_version or 0, (fresh and fresh.graph_version) or 0)

    def _load(self, connection: Connection) -> Catalog | None:
        try:
            with transaction(connection, "snapshot"):
                stored = graphs.newest(connection)
                assert stored is not None
                return Catalog.empty(load_graph(connection, stored, self._folder), stored.version)
        except NewerFormatError as error:
            log.error("the newest graph cannot be read until this process is upgraded: %s", error)
            return None
        except UnreadableSnapshotError as error:
            log.error("the newest graph cannot be read, so a rebuild is queued: %s", error)
            with transaction(connection, "write"):
                rebuilds.request(connection, rebuilds.UNREADABLE)
            return None
