"""Uploading the users' vectors of a new graph."""

from collections.abc import Sequence
from functools import partial
from itertools import islice

from sqlalchemy import Connection

from app.core.interactions.log import Pairs
from app.core.model import Model
from app.core.people.index import vectors_of_all
from app.service.rebuilds.lease import Lease
from app.store import rebuilds, user_vectors, users
from app.store.user_vectors import Block, records_of

_BLOCKS_A_TRANSACTION = 20


def upload_vectors(lease: Lease, model: Model, pairs: Pairs) -> None:
    blocks = enumerate(Block(ids, records_of(*one)) for ids, one in vectors_of_all(model, pairs))
    while some := list(islice(blocks, _BLOCKS_A_TRANSACTION)):
        lease.check()
        lease.write(partial(_add, lease.holder, some))


def _add(upload: str, blocks: Sequence[tuple[int, Block]], connection: Connection) -> None:
    """A user may have been erased since the rebuild read them. That has queued the next one."""
    may_lack_users = rebuilds.is_queued(connection)
    for position, block in blocks:
        kept = block
        if may_lack_users:
            kept = block.without({*block.user_ids} - users.among(connection, block.user_ids))
        user_vectors.add(connection, upload, position, kept)
