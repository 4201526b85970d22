"""Probes and metrics."""

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse

from app.api.routes import AppContext
from app.service.health import Health, Readiness, readiness
from app.service.metrics import render_metrics

router = APIRouter(tags=["operations"])


@router.get("/healthz")
async def check_health() -> Health:
    """The process is alive. This never touches the database."""
    return Health()


@router.get("/readyz")
def check_readiness(context: AppContext) -> Readiness:
    """Reads can be answered. The fields say from which graph, and whether writes can be made."""
    return readiness(context)


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(context: AppContext) -> PlainTextResponse:
    """Metrics in Prometheus's text format."""
    return PlainTextResponse(render_metrics(context), media_type="text/plain; version=0.0.4")
