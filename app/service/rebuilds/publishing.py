"""Publishing a new graph: uploading it in short transactions, and then switching to it in one."""

import hashlib
import logging
import math
import time
import uuid
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain, islice
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection

from app.core.build import Built
from app.core.config import Config
from app.core.coverage import personal_share
from app.core.interactions.log import Log, Pairs
from app.core.interactions.partitioned import Partitioned
from app.core.kernels.partitions import Partitions
from app.core.kernels.runner import Held, Runner
from app.core.model import Model
from app.core.people.index import vectors_of_all
from app.core.people.profiles import VectorModel
from app.errors import UnavailableError
from app.service.rebuilds.lease import Lease
from app.store import graphs, rebuilds, state, user_vectors, users
from app.store.snapshot import Snapshot
from app.store.user_vectors import Block, records_of

log = logging.getLogger(__name__)

_BLOCKS_A_TRANSACTION = 20
_CHUNKS_A_TASK = 4


class Source(NamedTuple):
    """What a graph was built from."""

    config: Config
    changes: int
    users: int
    items: int
    ratings: int
    events: int
    started: float

    @classmethod
    def of(cls, data: Partitioned[Log], config: Config, changes: int, started: float) -> Self:
        rated = len(data.stars)
        events = len(data.pairs) - rated
        return cls(config, changes, data.user_count, data.nodes - 1, rated, events, started)


def publish(lease: Lease, built: Built, source: Source) -> None:
    runner = built.feedback.runner
    lease.write(graphs.drop_unpublished_chunks)
    vector_model = runner.submit(VectorModel.of, built.model)
    # Uploading keeps only one core busy, so the others compute the users' vectors meanwhile.
    with ThreadPoolExecutor(1, "vectors") as beside:
        vectors = beside.submit(built.feedback.pairs.map_sparingly, _vectors, vector_model)
        size, checksum = _upload_graph(lease, runner, built.model)
    _upload_vectors(lease, vectors.result())
    share, edges = personal_share(*built), runner.call(_count_edges, built.model)

    def switch(connection: Connection) -> graphs.StoredGraph:
        graph = graphs.StoredGraph(
            version=(state.read(connection).graph_version or 0) + 1,
            upload=lease.holder,
            checksum=checksum,
            size_bytes=size,
            config=source.config.model_dump_json(),
            changes=source.changes,
            user_count=source.users,
            item_count=source.items,
            rating_count=source.ratings,
            event_count=source.events,
            personal_share=share,
            edge_count=edges,
            built_at=rebuilds.now(connection),
            build_seconds=round(time.monotonic() - source.started, 3),
        )
        graphs.publish(connection, graph)
        graphs.drop_unpublished_chunks(connection)
        rebuilds.finish(connection, lease.rebuild.id, graph_version=graph.version)
        return graph

    graph = lease.write(switch)
    facts = {"rebuild": lease.rebuild.id, "version": graph.version, "seconds": graph.build_seconds}
    log.info("rebuild succeeded", extra=facts)


def _count_edges(model: Model) -> int:
    return len(model.graph.co_raters)


class _Stamped(NamedTuple):
    """A snapshot with a random stamp, which changes if a worker dies and it is computed again.

    On another kind of processor its bytes may differ, so they must not be mixed with the first.
    """

    stamp: str
    snapshot: Snapshot


def _stamped(model: Model) -> _Stamped:
    return _Stamped(uuid.uuid4().hex, Snapshot.of(model))


def _stamp_and_size(file: _Stamped) -> tuple[str, int]:
    return file.stamp, file.snapshot.size


def _chunks(file: _Stamped, positions: range) -> tuple[str, dict[int, NDArray[np.uint8]]]:
    size = graphs.CHUNK_BYTES
    return file.stamp, {k: file.snapshot.read(k * size, size) for k in positions}


def _upload_graph(lease: Lease, runner: Runner, model: Held[Model]) -> tuple[int, str]:
    """Return the snapshot's size and its checksum."""
    file, digest = runner.submit(_stamped, model), hashlib.sha256()
    stamp, size = runner.call(_stamp_and_size, file)
    positions = range(math.ceil(size / graphs.CHUNK_BYTES))
    batches = (positions[k : k + _CHUNKS_A_TASK] for k in positions[::_CHUNKS_A_TASK])
    for its_stamp, chunks in runner.stream(runner.submit(_chunks, file, one) for one in batches):
        if its_stamp != stamp:
            raise UnavailableError("a Dask worker died while the graph was being published")
        for position, chunk in chunks.items():
            lease.progress("publishing", position / len(positions))
            digest.update(chunk.data)
            lease.write(
                partial(graphs.add_chunk, upload=lease.holder, position=position, data=chunk.data)
            )
    return size, digest.hexdigest()


def _upload_vectors(lease: Lease, vectors: Partitions[list[Block]]) -> None:
    blocks = enumerate(chain.from_iterable(vectors.runner.stream(vectors.parts)))
    while some := list(islice(blocks, _BLOCKS_A_TRANSACTION)):
        lease.check()
        lease.write(partial(_add_vectors, lease.holder, some))


def _vectors(pairs: Pairs, model: VectorModel) -> list[Block]:
    return [Block(user_ids, records_of(*one)) for user_ids, one in vectors_of_all(model, pairs)]


def _add_vectors(upload: str, blocks: Sequence[tuple[int, Block]], connection: Connection) -> None:
    """Upload blocks of user vectors, without the users who were erased since they were read.

    An erasure queues the next rebuild, so the users are checked only if one is queued.
    """
    may_lack_users = rebuilds.is_queued(connection)
    for position, block in blocks:
        kept = block
        if may_lack_users:
            kept = block.without({*block.user_ids} - users.among(connection, block.user_ids))
        user_vectors.add(connection, upload, position, kept)
