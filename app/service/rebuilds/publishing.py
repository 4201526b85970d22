"""Publishing a new graph: uploading it in short transactions, and then switching to it in one."""

import hashlib
import logging
import time
import uuid
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import chain, islice
from typing import NamedTuple, Self

from sqlalchemy import Connection
from threadpoolctl import threadpool_limits

from app.core.build import Built
from app.core.config import Config
from app.core.coverage import personal_share
from app.core.interactions.log import Log, Pairs
from app.core.interactions.partitioned import Partitioned
from app.core.kernels.partitions import Partitions
from app.core.kernels.runner import Held, Runner, map_one_ahead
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
        ratings, events = map(sum, zip(*data.gather(_count_ratings_and_events), strict=True))
        return cls(config, changes, data.user_count, data.nodes - 1, ratings, events, started)


def _count_ratings_and_events(log: Log) -> tuple[int, int]:
    """The number of ratings, and that of the pairs of a user and an item that have only events."""
    return len(log.stars), len(log.pairs) - len(log.stars)


def publish(lease: Lease, built: Built, source: Source) -> None:
    runner = built.feedback.runner
    lease.write(graphs.drop_unpublished_chunks)
    size, sections = _sections(runner, built.model)
    vector_model = runner.submit(VectorModel.of, built.model)
    # Uploading keeps only one core busy, so the others do the remaining work meanwhile.
    with threadpool_limits(1), ThreadPoolExecutor(1, "beside-upload") as beside:
        vectors = beside.submit(built.feedback.pairs.map_sparingly, _vectors, vector_model)
        share = beside.submit(personal_share, *built)
        edges = beside.submit(runner.call, _count_edges, built.model)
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


def _section(file: _Stamped, start: int, size: int) -> _Stamped:
    return _Stamped(file.stamp, file.snapshot.section(start, size))


def _sections(runner: Runner, model: Held[Model]) -> tuple[int, Iterator[Snapshot]]:
    """Return the size of a model's snapshot, and an iterator that fetches its sections.

    The tasks that make the sections are all submitted now, so that they do not queue behind longer
    ones. The iterator raises if a worker has died and the snapshot was made again.
    """
    file, step = runner.submit(_stamped, model), _CHUNKS_A_SECTION * graphs.CHUNK_BYTES
    stamp, size = runner.call(_stamp_and_size, file)
    sections = [runner.submit(_section, file, start, step) for start in range(0, size, step)]

    def fetch(held: Held[_Stamped]) -> Snapshot:
        section = runner.get(held)
        if section.stamp != stamp:
            raise UnavailableError("a Dask worker died while the graph was being published")
        return section.snapshot

    return size, map_one_ahead(fetch, sections)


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


def _upload_vectors(lease: Lease, vectors: Partitions[list[Block]]) -> None:
    parts = vectors.runner.stream(map(vectors.part, range(vectors.part_count)))
    blocks = enumerate(chain.from_iterable(parts))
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
