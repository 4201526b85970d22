"""The few facts that say whether anything has changed, and the lock that orders all writes."""

from dataclasses import dataclass

from sqlalchemy import Connection, func, select, update

from app.core.scale import Scale
from app.store.database import HotQuery
from app.store.schema import graphs, state


@dataclass(frozen=True)
class State:
    scale: Scale
    changes: int
    items_revision: int
    graph_version: int | None


_READ = HotQuery(
    select(
        state.c.scale_low,
        state.c.scale_high,
        state.c.changes,
        state.c.items_revision,
        select(func.max(graphs.c.version)).scalar_subquery(),
    )
)


def read(connection: Connection) -> State:
    [(low, high, *counters)] = _READ.rows(connection)
    return State(Scale(low, high), *counters)


def lock(connection: Connection) -> State:
    """Wait for other writers.

    With one writer at a time nothing can deadlock, no rating slips past a change of scale, and
    revisions are committed in order, which lets a replica ask for just the newer ones.
    """
    connection.execute(select(state.c.id).with_for_update())
    return read(connection)


def count_changes(connection: Connection, count: int) -> None:
    connection.execute(update(state).values(changes=state.c.changes + count))


def next_items_revision(connection: Connection) -> int:
    bump = update(state).values(items_revision=state.c.items_revision + 1)
    return int(connection.execute(bump.returning(state.c.items_revision)).scalar_one())


def set_scale(connection: Connection, scale: Scale) -> None:
    connection.execute(update(state).values(scale_low=scale.low, scale_high=scale.high))
