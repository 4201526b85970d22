"""What this process can do right now."""

from typing import Literal

from pydantic import BaseModel, Field

from app.service.context import Context
from app.service.shelves.stored import read_all_shelves
from app.store.backends import Writes


class Health(BaseModel):
    status: Literal["ok"] = "ok"


class Readiness(Health):
    graph_version: int | None = Field(description="The graph that this process answers from.")
    graph_is_newest: bool = Field(description="False if it cannot load the database's newest.")
    writes: Writes = Field(
        description="`busy` while a long write has the lock, `read_only` on a standby."
    )


def readiness(context: Context) -> Readiness:
    """Catch up with the database, and report on it. Reads work unless this raises."""
    writes = context.database.writes()
    with context.database.connect() as connection:
        catalog, _ = context.live.current(connection, wait=False)
        read_all_shelves(context, connection)  # So that a page has them during an outage.
        is_newest = context.live.has_newest_graph(connection)
    return Readiness(graph_version=catalog.graph_version, graph_is_newest=is_newest, writes=writes)
