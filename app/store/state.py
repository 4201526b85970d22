"""The one row of counters by which a process learns that anything has changed."""

import uuid
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import Connection, delete, func, insert, select, update

from app.core.scale import Scale
from app.errors import UnavailableError
from app.store.backends.failures import INCOMPLETE
from app.store.database import HotQuery, at_commit
from app.store.schema import graphs, item_history, state

# A replica that falls further behind than this reads all items again.
KEPT_REVISIONS = 10_000


class Revision(NamedTuple):
    """Names one state of the items, by a number and a random mark.

    After a restore, a number can be used a second time. The mark tells the two apart.
    """

    number: int = 0
    mark: str | None = None


@dataclass(frozen=True)
class State:
    scale: Scale
    changes: int
    items_revision: Revision
    graph_version: int | None
    graph_upload: str | None


_NEWEST = select(func.max(graphs.c.version)).correlate(None).scalar_subquery()
_READ = HotQuery(
    select(
        state.c.scale_low,
        state.c.scale_high,
        state.c.changes,
        state.c.items_revision,
        select(item_history.c.mark).filter_by(revision=state.c.items_revision).scalar_subquery(),
        _NEWEST,
        select(graphs.c.upload).filter_by(version=_NEWEST).scalar_subquery(),
    )
)


def read(connection: Connection) -> State:
    for low, high, changes, number, mark, version, upload in _READ.rows(connection):
        return State(Scale(low, high), changes, Revision(number, mark), version, upload)
    raise UnavailableError(INCOMPLETE)


def lock_items(connection: Connection) -> None:
    """Lock the items, so that revisions commit in order and a replica can ask for newer ones.

    Every writer takes this lock after those on ratings and events, so that none can deadlock.
    """
    connection.execute(select(state.c.id).with_for_update())


def count_changes(connection: Connection, count: int) -> None:
    if count:
        added = f"changes = changes + {count:d}, tallied = tallied + {count:d}"
        at_commit(connection, f"UPDATE state SET {added}")


def count_users(connection: Connection, more: int) -> None:
    if more:
        at_commit(connection, f"UPDATE state SET users = users + {more:d}")


def count_tallied(connection: Connection, more: int) -> None:
    if more:
        at_commit(connection, f"UPDATE state SET tallied = tallied + {more:d}")


def next_items_revision(connection: Connection) -> int:
    bump = update(state).values(items_revision=state.c.items_revision + 1)
    number = int(connection.execute(bump.returning(state.c.items_revision)).scalar_one())
    connection.execute(insert(item_history).values(revision=number, mark=uuid.uuid4().hex))
    connection.execute(
        delete(item_history).where(item_history.c.revision < number - KEPT_REVISIONS)
    )
    return number


def is_in_history(connection: Connection, revision: Revision) -> bool:
    """Whether the items, as they are now, came about by changes to that revision."""
    mark = connection.scalar(select(item_history.c.mark).filter_by(revision=revision.number))
    return mark is not None and mark == revision.mark


def set_scale(connection: Connection, scale: Scale) -> None:
    connection.execute(update(state).values(scale_low=scale.low, scale_high=scale.high))
