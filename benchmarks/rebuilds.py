"""The cost of `sfr rebuild` for `benchmarks.scale`: on threads, on Dask, and beside LensKit."""

import os
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median
from typing import NamedTuple

import yaml

from benchmarks.harness import SFR, Cost, cost_of, free_port

# The machine's speed drifts, so the ways take turns, and each ratio is taken within a round.
_ROUNDS = 5
_COMPOSE = Path(__file__).parents[1] / "docker-compose.yml"
_WITH_LENSKIT = """
import sys, pandas
from lenskit.data import from_interactions_df
from lenskit.knn import ItemKNNScorer
ItemKNNScorer(max_nbrs=20, save_nbrs=500).train(from_interactions_df(pandas.read_csv(sys.argv[1])))
"""


class _Round(NamedTuple):
    """One rebuild in each way, all from the same database."""

    default_dask: Cost
    """On a new cluster with Dask's own settings."""
    threads: Cost
    new_cluster: Cost
    """On a new cluster with the settings of docker-compose.yml."""
    running_cluster: Cost
    """On that cluster again, whose processes have started by then."""


def alone() -> dict[str, str]:
    """The table's row for a single rebuild on threads."""
    return {"`sfr rebuild`": _described(cost_of([*SFR, "rebuild"]))}


def beside_others(folder: Path) -> dict[str, str]:
    """The table's rows for the `ratings.csv` in a folder, which has been imported to `sfr.db`."""
    shutil.copy(folder / "sfr.db", folder / "imported.db")
    rounds = [_run_round(folder) for _ in range(_ROUNDS)]
    peer = cost_of([sys.executable, "-c", _WITH_LENSKIT, folder / "ratings.csv"])
    default_dask, threads, new_cluster, running_cluster = zip(*rounds, strict=True)
    local, on_dask = _median(threads), _median(new_cluster)
    return {
        "`sfr rebuild`": _described(local),
        "LensKit: load and fit": _described(peer),
        "the rebuild over LensKit's: time, memory": (
            f"{local.seconds / peer.seconds:.2f}, {local.megabytes / peer.megabytes:.2f}"
        ),
        "`sfr rebuild` on Dask, and the `sfr` process's memory": _described(on_dask),
        "that memory over the local rebuild's": f"{on_dask.megabytes / local.megabytes:.2f}",
        "that time over the local rebuild's": _time_ratios(new_cluster, threads),
        "that ratio with Dask's default settings": _time_ratios(default_dask, threads),
        "that ratio with the two variables, on a running cluster": _time_ratios(
            running_cluster, threads
        ),
    }


def _run_round(folder: Path) -> _Round:
    compose_settings = yaml.safe_load(_COMPOSE.read_text())["x-dask"]
    _restore(folder)
    with dask_cluster({}) as address:
        default_dask = _rebuild_on(address)
    _restore(folder)
    threads = cost_of([*SFR, "rebuild"])
    _restore(folder)
    with dask_cluster(compose_settings) as address:
        new_cluster = _rebuild_on(address)
        _restore(folder)
        running_cluster = _rebuild_on(address)
    return _Round(default_dask, threads, new_cluster, running_cluster)


def _rebuild_on(scheduler: str) -> Cost:
    return cost_of([*SFR, "rebuild"], os.environ | {"SFR_DASK_SCHEDULER": scheduler})


def _restore(folder: Path) -> None:
    """Put back the database as it was imported, so that no rebuild has an old graph to delete."""
    for path in folder.glob("sfr.db*"):
        path.unlink()
    shutil.copy(folder / "imported.db", folder / "sfr.db")
    os.sync()


@contextmanager
def dask_cluster(settings: Mapping[str, str]) -> Iterator[str]:
    """Two workers with a thread each, on loopback. The caller's time includes their start."""
    port, dask = free_port(), [sys.executable, "-m", "dask"]
    address, local = f"tcp://127.0.0.1:{port}", ["--host=127.0.0.1", "--no-dashboard"]
    local += ["--dashboard-address=127.0.0.1:0"]
    worker = ["worker", address, "--no-nanny", "--nthreads=1"]
    with ExitStack() as stack:
        for words in (["scheduler", f"--port={port}"], worker, worker):
            process = subprocess.Popen(
                [*dask, *words, *local], stderr=subprocess.DEVNULL, env={**os.environ, **settings}
            )
            stack.enter_context(process)
            stack.callback(process.kill)
        yield address


def _median(costs: Sequence[Cost]) -> Cost:
    return Cost(median(one.seconds for one in costs), median(one.megabytes for one in costs))


def _described(cost: Cost) -> str:
    return f"{cost.seconds:.1f} s, {cost.megabytes:,.0f} MB"


def _time_ratios(costs: Sequence[Cost], references: Sequence[Cost]) -> str:
    """The median and the range of the rounds' ratios."""
    ratios = [one.seconds / other.seconds for one, other in zip(costs, references, strict=True)]
    return f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
