"""Prometheus metrics.

Timings and the counts by shelf are per process, and are summed through files when `sfr serve` runs
several. The graph's figures are read from the database at each scrape, so every replica reports the
same ones.
"""

import os
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Histogram, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector
from prometheus_client.registry import Collector

from app.errors import UnavailableError
from app.service import shelf_counts
from app.service.context import Context
from app.service.health import readiness
from app.service.rebuilds.status import graph_status, rebuild_totals

_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)
_TIMINGS = CollectorRegistry()

REQUEST_SECONDS = Histogram(
    "sfr_request_duration_seconds",
    "Time to answer a request.",
    ["method", "route", "status"],
    buckets=_BUCKETS,
    registry=_TIMINGS,
)
SOLVER_SECONDS = Histogram(
    "sfr_solver_duration_seconds",
    "Time to estimate one user's rating function.",
    ["method"],
    buckets=_BUCKETS,
    registry=_TIMINGS,
)


def render_metrics(context: Context) -> bytes:
    registry = CollectorRegistry()
    registry.register(_GraphCollector(context))
    if "PROMETHEUS_MULTIPROC_DIR" in os.environ:
        MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    else:
        registry.register(_TIMINGS)
        registry.register(shelf_counts.COUNTS)
    return generate_latest(registry)


class _GraphCollector(Collector):
    def __init__(self, context: Context) -> None:
        self._context = context

    def collect(self) -> Iterator[Metric]:
        try:
            ready = readiness(self._context)
            status, totals = graph_status(self._context), rebuild_totals(self._context)
        except UnavailableError:
            ready = None
        yield GaugeMetricFamily("sfr_database_up", "Whether it answers.", ready is not None)
        writable = ready is not None and ready.writes == "ok"
        yield GaugeMetricFamily("sfr_database_writable", "Whether a write can be made.", writable)
        if ready is None:
            return
        for name, text, value in (
            ("sfr_graph_version", "The newest graph.", status.version),
            ("sfr_graph_is_newest", "Whether this process answers from it.", ready.graph_is_newest),
            ("sfr_graph_age_seconds", "Time since it was built.", status.age_seconds),
            ("sfr_graph_build_seconds", "Time that building it took.", status.build_seconds),
            ("sfr_pending_changes", "Ratings changed since.", status.pending_changes),
        ):
            if value is not None:
                yield GaugeMetricFamily(name, text, value)
        results = CounterMetricFamily("sfr_rebuilds", "Finished rebuilds.", labels=["result"])
        for result, count in totals.items():
            results.add_metric([result], count)
        yield results
