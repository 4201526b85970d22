"""The graph and its rebuilds."""

from typing import Annotated

from fastapi import APIRouter, Path, Request, Response

from app.api.prefix import prefix_of
from app.api.routes import AppContext
from app.service.rebuilds import status
from app.service.rebuilds.status import GraphStatus, Rebuild

router = APIRouter(tags=["graph"])


@router.get("/graph")
def get_graph(context: AppContext) -> GraphStatus:
    """The newest graph's version, size and age, and the changes that it does not know yet."""
    return status.graph_status(context)


@router.post("/graph/rebuilds", status_code=202)
def request_rebuild(context: AppContext, request: Request, response: Response) -> Rebuild:
    """Queue a rebuild, or join the one that is waiting."""
    rebuild = status.request_rebuild(context)
    response.headers["Location"] = f"{prefix_of(request.scope)}/graph/rebuilds/{rebuild.id}"
    return rebuild


@router.get("/graph/rebuilds/{rebuild_id}")
def get_rebuild(context: AppContext, rebuild_id: Annotated[int, Path(ge=0, lt=2**53)]) -> Rebuild:
    """A rebuild's status and progress."""
    return status.get_rebuild(context, rebuild_id)
