"""Probes and metrics."""

from typing import Literal

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse
from pydantic import BaseModel

from app.api.routes import AppContext
from app.service.metrics import render_metrics
from app.service.rebuilds.status import served_version

router = APIRouter(tags=["operations"])


class Health(BaseModel):
    status: Literal["ok"] = "ok"


class Readiness(Health):
    graph_version: int | None


@router.get("/healthz")
async def check_health() -> Health:
    """The process is alive. This never touches the database."""
    return Health()


@router.get("/readyz")
def check_readiness(context: AppContext) -> Readiness:
    """The database answers, and this process has loaded the graph, if there is one."""
    return Readiness(graph_version=served_version(context))


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(context: AppContext) -> PlainTextResponse:
    """Metrics in Prometheus's text format."""
    return PlainTextResponse(render_metrics(context), media_type="text/plain; version=0.0.4")
