"""Local copies of published graphs, so that the processes of a machine map one file."""

import logging
import os
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import IO

from sqlalchemy import Connection

from app.core.model import Model
from app.store import graphs
from app.store.snapshot import UnreadableSnapshotError, checksum, map_snapshot

log = logging.getLogger(__name__)


def load_graph(connection: Connection, graph: graphs.StoredGraph, folder: Path) -> Model:
    """Map a graph whose checksum is right. The caller holds a snapshot of the database."""
    try:
        return _load_shared(connection, graph, folder)
    except OSError as error:
        log.warning("cannot use SFR_CACHE_DIR, so this graph is not shared: %s", error)
        with tempfile.TemporaryFile() as file:
            _download(connection, graph, file)
            return map_snapshot(file)


def _load_shared(connection: Connection, graph: graphs.StoredGraph, folder: Path) -> Model:
    folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    path = folder / f"{graph.version}.{graph.checksum}"
    with suppress(FileNotFoundError), path.open("rb") as cached:
        if checksum(cached) == graph.checksum:
            return map_snapshot(cached)
        path.unlink()

    with tempfile.NamedTemporaryFile(dir=folder, prefix=f"{graph.version}.part-") as file:
        _download(connection, graph, file)
        # A link, unlike a rename, lets the first of two racing processes win.
        with suppress(FileExistsError):
            os.link(file.name, path)
    for other in folder.iterdir():
        if not other.name.startswith(f"{graph.version}."):
            other.unlink(missing_ok=True)
    with path.open("rb") as cached:
        return map_snapshot(cached)


def _download(connection: Connection, graph: graphs.StoredGraph, file: IO[bytes]) -> None:
    file.writelines(graphs.chunks(connection, graph.upload))
    if checksum(file) != graph.checksum:
        raise UnreadableSnapshotError("its checksum does not match")
