"""The users' vectors that a rebuild leaves beside its graph, in blocks of consecutive ids.

In a block, `user_ids` has a line of UTF-8 for each user. `vectors` has a record of equal size for
each: two little-endian 32-bit floats, and then the directions as signed bytes.

Every writer holds the lock on `lease`, which orders an erasure and a rebuild's upload.
"""

from collections.abc import Collection, Generator
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, delete, func, insert, select

from app.store.schema import graphs, user_vectors

_FLOATS = np.dtype("<f4")
_FLOAT_BYTES = 2 * _FLOATS.itemsize


class Block(NamedTuple):
    user_ids: list[str]
    records: NDArray[np.int8]
    """`(users, bytes)`."""

    def without(self, user_ids: Collection[str]) -> "Block":
        kept = [one not in user_ids for one in self.user_ids]
        return Block([*compress(self.user_ids, kept)], self.records[kept])


def records_of(
    directions: NDArray[np.int8], lengths: NDArray[np.float32], log_counts: NDArray[np.float32]
) -> NDArray[np.int8]:
    floats = np.column_stack([lengths, log_counts]).astype(_FLOATS, order="C")
    return np.hstack([floats.view(np.int8), directions])


def add(connection: Connection, upload: str, position: int, block: Block) -> None:
    if block.user_ids:
        row = {
            "upload": upload,
            "position": position,
            "first_id": block.user_ids[0],
            "last_id": block.user_ids[-1],
            "user_ids": "".join(f"{one}\n" for one in block.user_ids).encode(),
            "vectors": block.records.tobytes(),
        }
        connection.execute(insert(user_vectors), row)


def remove_user(connection: Connection, user_id: str) -> bool:
    """Take a user out of every upload, and say if they were in any."""
    columns, was_found = user_vectors.c, False
    around = select(user_vectors).where(columns.first_id <= user_id, columns.last_id >= user_id)
    for row in connection.execute(around).all():
        user_ids = row.user_ids.decode().split("\n")[:-1]
        if user_id in user_ids:
            block = Block(user_ids, np.frombuffer(row.vectors, np.int8).reshape(len(user_ids), -1))
            key = {"upload": row.upload, "position": row.position}
            connection.execute(delete(user_vectors).filter_by(**key))
            add(connection, row.upload, row.position, block.without({user_id}))
            was_found = True
    return was_found


class StoredVectors(NamedTuple):
    user_ids: bytes
    """A line for each user."""
    directions: NDArray[np.int8]
    lengths: NDArray[np.float32]
    log_counts: NDArray[np.float32]


def read(connection: Connection, graph_version: int) -> StoredVectors | None:
    """All vectors of a graph; None if it has none. The caller holds a snapshot."""
    upload = connection.scalar(select(graphs.c.upload).filter_by(version=graph_version))
    own = user_vectors.c.upload == upload
    size = connection.scalar(select(func.sum(func.length(user_vectors.c.vectors))).where(own))
    if not size:
        return None
    # Filled block by block, so that the vectors are in memory only once.
    user_ids, floats, directions, done = [], [], np.empty((0, 0), np.int8), 0
    for lines, vectors in _blocks(connection, upload):
        records = np.frombuffer(vectors, np.int8).reshape(lines.count(b"\n"), -1)
        if not done:
            width = records.shape[1]
            directions = np.empty((size // width, width - _FLOAT_BYTES), np.int8)
        user_ids.append(lines)
        floats.append(records[:, :_FLOAT_BYTES].copy().view(_FLOATS))
        directions[done : done + len(records)] = records[:, _FLOAT_BYTES:]
        done += len(records)
    lengths, log_counts = np.concatenate(floats).T.astype(np.float32, order="C")
    return StoredVectors(b"".join(user_ids), directions, lengths, log_counts)


def _blocks(connection: Connection, upload: str | None) -> Generator[tuple[bytes, bytes]]:
    columns = user_vectors.c
    query = select(columns.user_ids, columns.vectors).filter_by(upload=upload)
    with connection.execute(
        query.order_by(columns.position).execution_options(yield_per=20)
    ) as rows:
        yield from rows
