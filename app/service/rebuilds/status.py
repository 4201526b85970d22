"""The state of the graph and of its rebuilds."""

import json
from dataclasses import asdict
from datetime import datetime

from pydantic import BaseModel, Field

from app.core.config import Profile
from app.core.similarity import FEW_SHARED_USERS
from app.errors import NotFoundError
from app.service.context import Context
from app.service.ratings.models import RatingScale
from app.store import graphs, rebuilds, state

# Data is called thin if most users cannot get a personal list.
_THIN_BELOW = 0.5


class Rebuild(BaseModel):
    id: int = Field(examples=[7])
    status: rebuilds.Status
    reason: str = Field(examples=["ratings changed"])
    stage: str | None = Field(description="What a running rebuild is doing.", examples=["graph"])
    progress: float = Field(description="The share of that stage that is done.")
    attempts: int
    requested_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    error: str | None = Field(description="Why it, or its last attempt, failed.")
    graph_version: int | None = Field(description="The graph that it published.")


class GraphWarning(BaseModel):
    code: str = Field(
        description="`no_graph` or `thin_data`. A later release may add codes.",
        examples=["thin_data"],
    )
    message: str


class GraphStatus(BaseModel):
    version: int | None = Field(default=None, description="Null before the first rebuild.")
    profile: Profile | None = None
    constants: dict[str, float] = Field(default={}, description="What it was built with.")
    users: int = 0
    items: int = 0
    ratings: int = 0
    events: int = Field(default=0, description="Pairs with an event and no rating.")
    edges: int = 0
    personal_share: float | None = Field(
        default=None,
        description="The share of its users who have an item that is known to go with another.",
    )
    warnings: list[GraphWarning] = Field(default=[], description="What its lists cannot do.")
    size_bytes: int = 0
    built_at: datetime | None = None
    build_seconds: float | None = None
    age_seconds: float | None = None
    pending_changes: int = Field(description="Ratings and events written or deleted since.")
    scale: RatingScale
    last_rebuild: Rebuild | None


def graph_status(context: Context) -> GraphStatus:
    with context.database.begin("snapshot") as connection:
        now, graph = state.read(connection), graphs.newest(connection)
        last, clock = rebuilds.newest(connection), rebuilds.now(connection)
    fields = {
        "scale": asdict(now.scale),
        "last_rebuild": last and asdict(last),
        "warnings": _warnings(graph),
    }
    if graph is None:
        return GraphStatus.model_validate(fields | {"pending_changes": now.changes})
    constants = json.loads(graph.config)
    built = {
        "profile": constants.pop("profile"),
        "constants": constants,
        "users": graph.user_count,
        "items": graph.item_count,
        "ratings": graph.rating_count,
        "events": graph.event_count,
        "edges": graph.edge_count,
        "age_seconds": round(max(clock - graph.built_at, 0), 3),
        # A graph that was being built while the database was restored has seen more changes.
        "pending_changes": abs(now.changes - graph.changes),
    }
    return GraphStatus.model_validate(asdict(graph) | fields | built)


def _warnings(graph: graphs.StoredGraph | None) -> list[GraphWarning]:
    if graph is None or not graph.user_count:
        return [GraphWarning(code="no_graph", message="there is no graph of ratings or events yet")]
    if graph.personal_share is None or graph.personal_share >= _THIN_BELOW:
        return []
    message = (
        f"the data is too thin for personal lists: only {graph.personal_share:.0%} of the users "
        f"have an item that at least {FEW_SHARED_USERS} people chose together with some other "
        "item, so most lists rest on popularity, titles and tags"
    )
    return [GraphWarning(code="thin_data", message=message)]


def request_rebuild(context: Context, reason: str = "requested") -> Rebuild:
    with context.database.begin("write") as connection:
        return Rebuild(**asdict(rebuilds.request(connection, reason)))


def get_rebuild(context: Context, rebuild_id: int) -> Rebuild:
    with context.database.connect() as connection:
        found = rebuilds.find(connection, rebuild_id)
    if found is None:
        raise NotFoundError(f"there is no rebuild {rebuild_id}; the last {rebuilds.KEPT} are kept")
    return Rebuild(**asdict(found))


def rebuild_totals(context: Context) -> dict[str, int]:
    with context.database.connect() as connection:
        return rebuilds.totals(connection)
