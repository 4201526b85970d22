"""Publishing a new graph: uploading it in short transactions, and then switching to it in one."""

import hashlib
import logging
import time
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain, islice
from operator import attrgetter
from typing import NamedTuple, Self

from sqlalchemy import Connection
from threadpoolctl import threadpool_limits

from app.core.build import Built
from app.core.config import Config
from app.core.coverage import personal_share
from app.core.interactions.log import Log
from app.core.interactions.partitioned import Partitioned
from app.core.kernels.partitions import Partitions
from app.core.people.index import UserVectors, vectors_of_all
from app.core.people.profiles import VectorModel
from app.service.rebuilds.lease import Lease
from app.service.rebuilds.sections import snapshot_sections
from app.store import graphs, rebuilds, state, user_vectors, users
from app.store.snapshot import Snapshot
from app.store.user_vectors import Block, records_of

log = logging.getLogger(__name__)

_BLOCKS_A_TRANSACTION = 20
_CHUNKS_A_SECTION = 4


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
        ratings, events = map(sum, zip(*data.gather(Log.count_ratings_and_events), strict=True))
        return cls(config, changes, data.user_count, data.nodes - 1, ratings, events, started)


def publish(lease: Lease, built: Built, source: Source) -> None:
    runner = built.feedback.runner
    lease.write(graphs.drop_unpublished_chunks)
    size, sections = snapshot_sections(runner, built.model, _CHUNKS_A_SECTION * graphs.CHUNK_BYTES)
    vector_model = runner.submit(VectorModel.of, built.model)
    # Uploading keeps only one core busy, so the others do the remaining work meanwhile.
    with threadpool_limits(1), ThreadPoolExecutor(1, "beside-upload") as beside:
        vectors = beside.submit(built.feedback.pairs.map_sparingly, vectors_of_all, vector_model)
        share = beside.submit(personal_share, *built)
        edges = beside.submit(runner.call, attrgetter("graph.co_raters.size"), built.model)
        checksum = _upload_graph(lease, sections, size)
        _upload_vectors(lease, vectors.result())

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
            personal_share=share.result(),
            edge_count=edges.result(),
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


def _upload_graph(lease: Lease, sections: Iterable[Snapshot], size: int) -> str:
    """Upload a snapshot of `size` bytes in chunks, and return its checksum."""
    digest, step = hashlib.sha256(), graphs.CHUNK_BYTES
    chunks = (one.read(start, step) for one in sections for start in range(0, one.size, step))
    for position, chunk in enumerate(chunks):
        lease.progress("publishing", position * step / size)
        digest.update(chunk.data)
        lease.write(
            partial(graphs.add_chunk, upload=lease.holder, position=position, data=chunk.data)
        )
    return digest.hexdigest()


def _upload_vectors(lease: Lease, vectors: Partitions[list[tuple[list[str], UserVectors]]]) -> None:
    parts = vectors.runner.stream(map(vectors.part, range(vectors.part_count)))
    blocks = enumerate(Block(ids, records_of(*one)) for ids, one in chain.from_iterable(parts))
    while some := list(islice(blocks, _BLOCKS_A_TRANSACTION)):
        lease.check()
        lease.write(partial(_add_vectors, lease.holder, some))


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
