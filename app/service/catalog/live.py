"""Keeping one process's graph and catalog in step with the database.

Every request reads the database's counters and catches up first, so a write through any replica
shows in the next answer of every other. After a restore or a failover the same numbers can come
round again, so a graph is known by its upload and a revision of the items by its random mark.
"""

import logging
import math
import threading
import time
from dataclasses import replace
from pathlib import Path

from sqlalchemy import Connection

from app.core.build import build_model
from app.core.interactions.log import Log
from app.core.model import Model
from app.core.recovery.estimate import SMALL_CATALOG
from app.core.scale import Scale
from app.errors import UnavailableError
from app.service.catalog.relinker import Pause, Relinker
from app.service.catalog.user_index import UserIndexCache
from app.service.catalog.view import Catalog
from app.store import graphs, items, rebuilds, state
from app.store.database import Database, transaction
from app.store.graph_cache import load_graph
from app.store.snapshot import NewerFormatError, UnreadableSnapshotError

log = logging.getLogger(__name__)

# While one request loads a large graph, the others wait this long, then use the one before.
_SWAP_WAIT_SECONDS = 0.1
_RETRY_SECONDS = 10.0
# A catalog of up to this many items is linked again by the request that finds it outdated.
_RELINKED_AT_ONCE = 1000


class LiveCatalog:
    def __init__(self, database: Database, cache_dir: Path) -> None:
        self._database, self._folder = database, cache_dir.expanduser() / database.fingerprint
        self._catalog: Catalog | None = None
        self._scale: Scale | None = None
        self._served: str | None = None
        self._tried: str | None = None
        self._retry_at = math.inf
        self._loading = threading.Lock()
        self._updating = threading.Lock()
        self._relinker = Relinker(self._relink)
        self.user_index = UserIndexCache(database)

    def current(self, connection: Connection, *, wait: bool = True) -> tuple[Catalog, Scale]:
        """The catalog and scale as of now. The connection must not be inside a transaction.

        Without `wait`, the items may be older if another request is busy reading their changes.
        """
        is_starting = self._catalog is None
        now = state.read(connection)
        if self._behind(now) and self._loading.acquire(
            timeout=-1 if is_starting else _SWAP_WAIT_SECONDS
        ):
            try:
                self._swap(connection)
            finally:
                self._loading.release()
        assert self._catalog is not None
        if self._catalog.revision != now.items_revision and self._updating.acquire(blocking=wait):
            try:
                if self._catalog.revision != now.items_revision:
                    catalog = _with_current_items(connection, self._catalog)
                    # A process that is starting has no earlier links to answer from.
                    self._serve(catalog.prepared() if is_starting else catalog)
            finally:
                self._updating.release()
        self._scale = now.scale
        return self._catalog, now.scale

    def last(self) -> tuple[Catalog, Scale] | None:
        """The catalog and scale as they were last read, if they ever were."""
        if self._catalog is None or self._scale is None:
            return None
        return self._catalog, self._scale

    def close(self) -> None:
        self._relinker.close()

    def has_newest_graph(self, connection: Connection) -> bool:
        return self._served == state.read(connection).graph_upload

    def _behind(self, now: state.State) -> bool:
        catalog = self._catalog
        if catalog is None or now.graph_upload != self._tried or time.monotonic() > self._retry_at:
            return True
        return catalog.graph_version is None and catalog.model.scale != now.scale

    def _swap(self, connection: Connection) -> None:
        with transaction(connection, "snapshot"):
            now = state.read(connection)
            if not self._behind(now):
                return
            stored = graphs.newest(connection)
            model, damaged = self._load(connection, stored) if stored else (None, False)
        version, served = (stored.version, now.graph_upload) if stored and model else (None, None)
        if model is None and (stored is None or self._served is None):
            model = build_model(Log.of_rows([], scale=now.scale))
        if model is not None:
            model.prepare()
            old = self._catalog
            fresh = old.on_graph(model, version) if old else Catalog.empty(model, version)
            # Here one request pays for the graph while the others go on, and in a small catalog
            # that includes the links. So its answers do not change under one `graph_version`.
            if old and len(fresh.ids) <= SMALL_CATALOG:
                fresh = fresh.relinked()
            with self._updating:
                self._serve(fresh)
                self._served = served
            self.user_index.clear()
        self._tried = now.graph_upload
        if damaged:
            self._ask_for_a_rebuild()

    def _serve(self, catalog: Catalog) -> None:
        """Make a catalog the current one, and see to its links. The caller holds `_updating`."""
        if catalog.needs_relinking and len(catalog.ids) <= _RELINKED_AT_ONCE:
            catalog = catalog.relinked()
        self._catalog = catalog
        if catalog.needs_relinking:
            self._relinker.start()

    def _relink(self, pause: Pause) -> None:
        """Renew the links in the background, while requests go on changing the catalog."""
        assert self._catalog is not None
        if not self._catalog.needs_relinking:
            return
        relinked = self._catalog.relinked(pause)
        if (now := self._catalog).model is not relinked.model:  # The hashed texts are still good.
            relinked = relinked.on_graph(now.model, now.graph_version)
        with self._updating:
            # With yet another graph, the next round is already asked for.
            if self._catalog.model is relinked.model and self._catalog.needs_relinking:
                self._serve(self._catalog.with_links_of(relinked))

    def _load(
        self, connection: Connection, stored: graphs.StoredGraph
    ) -> tuple[Model | None, bool]:
        """The graph if it can be had, and whether it is damaged."""
        self._retry_at = math.inf
        try:
            return load_graph(connection, stored, self._folder), False
        except NewerFormatError as error:
            log.error("the newest graph cannot be read until this process is upgraded: %s", error)
        except UnreadableSnapshotError as error:
            log.error("the newest graph cannot be read, so a rebuild is queued: %s", error)
            return None, True
        except (OSError, MemoryError) as error:
            log.error("there is no room for the newest graph: %r", error)
            self._retry_at = time.monotonic() + _RETRY_SECONDS
        return None, False

    def _ask_for_a_rebuild(self) -> None:
        """Queue a rebuild, or try again later: a read must not fail for want of this write."""
        try:
            with self._database.begin("write") as connection:
                rebuilds.request(connection, rebuilds.UNREADABLE)
        except UnavailableError:
            self._retry_at = time.monotonic() + _RETRY_SECONDS


def _with_current_items(connection: Connection, catalog: Catalog) -> Catalog:
    with transaction(connection, "snapshot"):
        now = state.read(connection).items_revision
        if not state.is_in_history(connection, catalog.revision):
            if catalog.items:
                log.warning(
                    "the database's history is not the one seen so far; reloading the items"
                )
            catalog = Catalog.empty(catalog.model, catalog.graph_version)
        changed = list(items.changed_since(connection, catalog.revision.number, catalog.as_stored))
    return replace(catalog.updated(changed), revision=now)
