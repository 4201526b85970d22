"""Published graphs. Their bytes are in the database, which is all that replicas share."""

import hashlib
from collections.abc import Generator
from dataclasses import asdict, dataclass

from sqlalchemy import Connection, LargeBinary, delete, func, insert, select

from app.store.schema import graph_chunks, graphs, user_vectors

CHUNK_BYTES = 4 * 2**20
# The one before the newest may still be on its way to a replica.
_KEPT = 2


@dataclass(frozen=True)
class StoredGraph:
    version: int
    upload: str
    checksum: str
    size_bytes: int
    config: str
    changes: int
    user_count: int
    item_count: int
    rating_count: int
    edge_count: int
    built_at: float
    build_seconds: float
    event_count: int = 0
    personal_share: float | None = None


def newest(connection: Connection) -> StoredGraph | None:
    row = connection.execute(select(graphs).order_by(graphs.c.version.desc()).limit(1)).first()
    return StoredGraph(**row._asdict()) if row else None


def add_chunk(connection: Connection, upload: str, position: int, data: bytes | memoryview) -> None:
    connection.execute(insert(graph_chunks), {"upload": upload, "position": position, "data": data})


def chunks(connection: Connection, upload: str) -> Generator[bytes]:
    """A graph's bytes, chunk by chunk. The caller holds a snapshot."""
    query = select(graph_chunks.c.data).filter_by(upload=upload).order_by(graph_chunks.c.position)
    with connection.execute(query.execution_options(yield_per=2)) as rows:
        yield from rows.scalars()


def first_bytes(connection: Connection, upload: str) -> bytes:
    start = func.substr(graph_chunks.c.data, 1, 64, type_=LargeBinary)
    return connection.scalar(select(start).filter_by(upload=upload, position=0)) or b""


def is_intact(connection: Connection, graph: StoredGraph) -> bool:
    """Whether its bytes are those that were published; the caller holds a snapshot."""
    digest = hashlib.sha256()
    for chunk in chunks(connection, graph.upload):
        digest.update(chunk)
    return digest.hexdigest() == graph.checksum


def publish(connection: Connection, graph: StoredGraph) -> None:
    """Make an upload the newest graph; the caller holds the lease."""
    connection.execute(insert(graphs), asdict(graph))
    connection.execute(delete(graphs).where(graphs.c.version <= graph.version - _KEPT))


def drop_unpublished_chunks(connection: Connection) -> None:
    """Delete what old graphs and dead rebuilds have uploaded; the caller holds the lease."""
    published = select(graphs.c.upload)
    for table in (graph_chunks, user_vectors):
        connection.execute(delete(table).where(table.c.upload.not_in(published)))
