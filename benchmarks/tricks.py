"""What each speed trick is worth: the time of the work that it serves, with it and without.

Kernels compile their tricks in, so each variant runs in a process with a cache of its own, and
imports the application only after it has made its change.
"""

import json
import os
import subprocess
import sys
import tempfile
from typing import Any

import numba
import numpy as np

_WORK = {
    "prefetch": "a build on Gowalla's pairs",
    "add_four": "the graph of ml-1m",
    "workspace": "a look-up among 500,000 items",
    "DirectRoute": "a request for an unknown user's predictions",
}


def _prefetch(_array: Any, _index: Any) -> None:
    pass


def _add_four(array: Any, row: Any, amounts: Any) -> None:
    for lane in range(4):
        array[row, lane] += amounts[lane]


def _switch_off(trick: str) -> None:
    from app.core.kernels import instructions

    if plain := globals().get(f"_{trick}"):
        setattr(instructions, trick, numba.njit(inline="always")(plain))
    elif trick == "workspace":
        from app.core.kernels import compact

        compact.workspace = lambda width: np.zeros(width, np.uint32)
    elif trick == "DirectRoute":
        from fastapi.routing import APIRoute, request_response

        from app.api.routes import predictions

        for route in predictions.router.routes:
            assert isinstance(route, APIRoute)
            route.app = request_response(APIRoute.get_route_handler(route))


def _milliseconds(trick: str) -> float:
    from fastapi.testclient import TestClient

    from app.api import create_app
    from app.core import DefaultConfig
    from app.core.graph.baseline import fit_baseline
    from app.core.graph.edges import build_graph
    from app.core.interactions.partitioned import Partitioned, matrix_of
    from app.core.interactions.stars import Stars
    from app.core.kernels.compact import SparseVector
    from app.core.kernels.runner import Runner
    from app.settings import Settings
    from benchmarks.harness import (
        build_model,
        load_split,
        milliseconds,
        scratch_database,
        sparse_ratings,
    )

    def least(work: Any, repeats: int) -> float:
        return min(milliseconds(lambda _: work(), range(repeats)))

    if trick == "prefetch":
        sparse = sparse_ratings()
        return least(lambda: build_model(sparse), 4)
    if trick == "workspace":
        nodes = np.random.default_rng(0).choice(500_000, 2000, replace=False)
        return least(lambda: SparseVector(nodes, np.ones(2000), 500_000).at(nodes), 300)
    if trick == "DirectRoute":
        with scratch_database(), TestClient(create_app(Settings())) as api:
            return least(lambda: api.get("/users/ann/predictions?allow_unknown=true"), 500)
    with Runner().on_threads() as runner:
        train, config = Partitioned.of(load_split("ml-1m").train.stars, runner), DefaultConfig()
        matrix = matrix_of(train.map(Stars.by_user, fit_baseline(train)[1]), train.nodes)
        return least(lambda: runner.wait(build_graph(matrix, train.nodes, config, runner)), 8)


def _in_a_process(trick: str, state: str) -> float:
    with tempfile.TemporaryDirectory() as cache:
        own = {"NUMBA_CACHE_DIR": cache} if state == "off" and f"_{trick}" in globals() else {}
        command = [sys.executable, "-m", "benchmarks.tricks", trick, state]
        return float(json.loads(subprocess.check_output(command, env=os.environ | own)))


def _on_and_off(trick: str) -> tuple[float, float]:
    """The least times. A short work is run in several turns, since the machine's speed drifts."""
    turns = 1 if f"_{trick}" in globals() else 5
    times = [[_in_a_process(trick, state) for state in ("on", "off")] for _ in range(turns)]
    on, off = np.min(times, axis=0)
    return on, off


if __name__ == "__main__":
    if sys.argv[1:]:
        if sys.argv[2] == "off":
            _switch_off(sys.argv[1])
        print(_milliseconds(sys.argv[1]))
    else:
        from benchmarks.harness import table

        times = ((one, *_on_and_off(one)) for one in _WORK)
        rows = ([f"`{x}`", _WORK[x], f"{on:,.2f}", f"{off / on:.2f}"] for x, on, off in times)
        table(["trick", "work", "least ms", "without it, times as long"], rows)
