"""One process's copy of the users' vectors. It is loaded when a route first needs it."""

import threading
from dataclasses import dataclass

import numpy as np

from app.core.kernels.arrays import Indices
from app.core.model import Model
from app.core.people.index import UserVectors
from app.service.catalog.view import Catalog
from app.store import user_vectors
from app.store.database import Database


@dataclass(frozen=True)
class UserIndex:
    vectors: UserVectors
    lines: bytes
    """The users' ids, one on each line. As strings they would take several times the memory."""
    starts: Indices
    """Where each line starts, and last where they end."""

    def user_ids(self, rows: Indices) -> list[str]:
        spans = zip(self.starts[rows].tolist(), self.starts[rows + 1].tolist(), strict=True)
        return [self.lines[start : end - 1].decode() for start, end in spans]


class UserIndexCache:
    def __init__(self, database: Database) -> None:
        self._database, self._loading = database, threading.Lock()
        self._loaded: tuple[Model, UserIndex] | None = None

    def of(self, catalog: Catalog) -> UserIndex | None:
        """The index of a catalog's graph; None if that has none."""
        with self._loading:
            if (loaded := self._loaded) and loaded[0] is catalog.model:
                return loaded[1]
            self._loaded = loaded = None
            with self._database.begin("snapshot") as connection:
                stored = user_vectors.read(connection, catalog.graph_version or 0)
            if stored is None:
                return None
            ends = np.flatnonzero(np.frombuffer(stored.user_ids, np.uint8) == ord("\n"))
            index = UserIndex(UserVectors(*stored[1:]), stored.user_ids, np.append(0, ends + 1))
            self._loaded = catalog.model, index
            return index

    def clear(self) -> None:
        self._loaded = None
