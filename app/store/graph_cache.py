"""Local copies of published graphs, so that the processes of a machine map one file."""

import hashlib
import logging
import mmap
import os
import tempfile
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from sqlalchemy import Connection

from app.core.model import Model
from app.store import graphs
from app.store.snapshot import UnreadableSnapshotError, checksum, map_snapshot, read_snapshot

log = logging.getLogger(__name__)


def load_graph(connection: Connection, graph: graphs.StoredGraph, folder: Path) -> Model:
    """Map a graph whose checksum is right. The caller holds a snapshot of the database."""
    try:
        return _load_shared(connection, graph, folder)
    except OSError as error:
        log.warning("cannot use SFR_CACHE_DIR, so this graph is kept in memory: %s", error)
    pages = mmap.mmap(-1, graph.size_bytes)
    _download(connection, graph, pages.write)
    return read_snapshot(pages)


def _load_shared(connection: Connection, graph: graphs.StoredGraph, folder: Path) -> Model:
    folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    path = folder / f"{graph.version}.{graph.checksum}"
    with suppress(FileNotFoundError), path.open("rb") as cached:
        if checksum(cached) == graph.checksum:
            return map_snapshot(cached)
        path.unlink()

    with tempfile.NamedTemporaryFile(dir=folder, prefix=f"{path.name}.part-") as file:
        _download(connection, graph, file.write)
        file.flush()
        # A link, unlike a rename, lets the first of two racing processes win.
        with suppress(FileExistsError):
            os.link(file.name, path)
    for other in folder.iterdir():
        if not other.name.startswith(path.name):
            with suppress(OSError):  # Windows keeps a file for as long as it is mapped.
                other.unlink()
    with path.open("rb") as cached:
        return map_snapshot(cached)


def _download(
    connection: Connection, graph: graphs.StoredGraph, write: Callable[[bytes], int]
) -> None:
    digest, size = hashlib.sha256(), 0
    with closing(graphs.chunks(connection, graph.upload)) as chunks:
        for chunk in chunks:
            digest.update(chunk)
            if (size := size + len(chunk)) <= graph.size_bytes:
                write(chunk)
    if digest.hexdigest() != graph.checksum:
        raise UnreadableSnapshotError("its checksum does not match")
