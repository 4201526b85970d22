"""What the benchmarks share: data, timing, real processes and tables."""

import http.client
import json
import os
import select
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import psutil
import psycopg

from app.core import Model, build
from app.core.config import Config, DefaultConfig
from app.core.interactions.log import Log
from app.core.interactions.rows import RATING
from app.core.kernels.arrays import Floats, Indices
from app.core.kernels.runner import Runner, no_progress
from app.core.ratings import Row
from app.evaluation import recommenders
from app.evaluation.cases import Case, Recommender, Served
from app.evaluation.folds import Catalog, Fold
from app.evaluation.loop import ask, cross_validate
from app.evaluation.metrics import ranking_quality
from app.files.options import KindOptions, RatingOptions
from app.service.transfers.evaluation import RatingFiles

DATA = Path(os.environ.get("SFR_DATA_DIR", Path(__file__).parents[2] / "shared" / "data"))
SFR = [sys.executable, "-m", "app"]
FILES = RatingFiles(RatingOptions(), 2**32, no_progress)
Environment = dict[str, str] | None
Input = TypeVar("Input")


def build_model(log: Log, config: Config | None = None, *, runner: Runner | None = None) -> Model:
    """A model with the public methods, from a log."""
    return Model.of(build.build_model(log, config, runner=runner))


def data_file(name: str) -> Path:
    if not (DATA / name).exists():
        sys.exit(f"{DATA / name} is missing; set SFR_DATA_DIR to the folder with the data sets")
    return DATA / name


def ratings_file(name: str) -> Path:
    return data_file(f"{name}/ratings.csv.gz")


def load_split(name: str) -> Fold:
    """The split that `sfr evaluate` makes by default."""
    return FILES.split(ratings_file(name), None, 0)


def film_genres() -> dict[str, set[str]]:
    """The genres of each film of ml-1m."""
    lines = data_file("ml-1m/movies.dat").read_text("latin-1").splitlines()
    return {line.split("::")[0]: {*line.split("::")[2].split("|")} for line in lines}


def load_catalog(name: str) -> Catalog:
    """Only the features. The published figures are of models without series."""
    return Catalog(FILES.catalog(data_file(name)).features)


def sfr_predictions(fold: Fold) -> Floats:
    """SFR's prediction of each test rating, in their order."""
    results = cross_validate([fold], {"sfr": recommenders.sfr}, DefaultConfig())
    return results.column("sfr")[results.test_order]


def sfr_ndcg(served: Served, fold: Fold) -> float:
    """The nDCG@10 of the recommendations."""
    results = ask(served, fold, {"lists": recommenders.recommendations})
    return ranking_quality(results, "lists", len(served.model.item_ids)).ndcg


def by_public_scores(model: Model) -> Recommender:
    """The list that the public `Model.scores` gives, which ranks every item."""

    def recommend(case: Case) -> Indices:
        estimate = model.estimate(case.observations)
        return recommenders.highest(case, model.scores(estimate, model.interests(estimate)))

    return recommend


def load_events(folder: str) -> Log:
    """A log of events. A cancelled order is none."""
    kinds = KindOptions(map=["cancel=-"] if folder.endswith("online-retail") else [])
    files = RatingFiles(RatingOptions(), 2**32, no_progress, kinds)
    return files.log(None, data_file(f"{folder}/events.csv.gz"))


def sparse_ratings() -> Log:
    """Gowalla's real pairs, with generated stars."""
    files = RatingFiles(RatingOptions(), 2**32, no_progress, KindOptions(kind="use"))
    pairs, rng = (
        files.ratings(None, data_file("events/gowalla/train.csv.gz")),
        np.random.default_rng(0),
    )
    stars = rng.normal(3.5, 0.9, len(pairs)) + rng.normal(0, 0.4, pairs.nodes)[pairs.items]
    return replace(
        pairs, values=stars.round().clip(1, 5), kinds=np.full(len(pairs), RATING, np.int8)
    )


def rows_of(ratings: Log) -> list[Row]:
    users, items = np.array(ratings.user_ids, object), np.array(ratings.item_ids, object)
    return list(
        zip(users[ratings.users], items[ratings.items], ratings.values.tolist(), strict=True)
    )


def milliseconds(work: Callable[[Input], object], inputs: Iterable[Input]) -> list[float]:
    times = []
    for one in inputs:
        start = time.perf_counter()
        work(one)
        times.append(1000 * (time.perf_counter() - start))
    return times


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median of some runs."""
    return float(np.median(milliseconds(lambda _: work(), range(repeats)))) / 1000


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints Markdown, row by row as they are measured."""
    print("", "| " + " | ".join(header) + " |", "|" + "---|" * len(header), sep="\n", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def cost_of(command: Sequence[object], environment: Environment = None) -> Cost:
    """A whole process, start-up included; its memory is the peak of samples 20 ms apart."""
    start, peak = time.perf_counter(), 0
    with psutil.Popen(
        list(map(str, command)), stdout=subprocess.DEVNULL, env=environment
    ) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
    if process.returncode:
        sys.exit(f"failed: {command}")
    return Cost(time.perf_counter() - start, peak / 1e6)


@contextmanager
def scratch_database(postgresql: str | None = None) -> Iterator[Path]:
    """A temporary folder. Every `sfr` process uses a SQLite file in it, or else a new schema."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["SFR_DATABASE_URL"] = f"sqlite:///{folder}/sfr.db"
        os.environ["SFR_CACHE_DIR"] = f"{folder}/cache"
        with _scratch_schema(postgresql) if postgresql else nullcontext():
            yield Path(folder)


@contextmanager
def _scratch_schema(server: str) -> Iterator[None]:
    schema = f"bench_{uuid.uuid4().hex}"
    with psycopg.connect(server, autocommit=True) as admin:
        admin.execute(f"CREATE SCHEMA {schema}")
        os.environ["SFR_DATABASE_URL"] = f"{server}?options=-csearch_path%3D{schema}"
        try:
            yield
        finally:
            admin.execute(f"DROP SCHEMA {schema} CASCADE")


@dataclass(frozen=True)
class Server:
    process: psutil.Process
    connection: http.client.HTTPConnection

    def fetch(self, path: str, method: str = "GET", sent: object = None) -> bytes:
        if self.connection.sock and select.select([self.connection.sock], [], [], 0)[0]:
            self.connection.close()  # The server has done so, since it was idle.
        if sent is None:
            self.connection.request(method, path)
        else:
            headers = {"Content-Type": "application/json"}
            self.connection.request(method, path, json.dumps(sent).encode(), headers)
        response = self.connection.getresponse()
        body = response.read()
        if response.status >= 300:
            raise RuntimeError(f"{path}: {body!r}")
        return body

    def json(self, path: str, method: str = "GET") -> Any:
        return json.loads(self.fetch(path, method))


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


@contextmanager
def serve(*options: str, environment: Environment = None) -> Iterator[Server]:
    """`sfr serve` on a free port of loopback, with its default logging."""
    port = free_port()
    command = [*SFR, "serve", "--host=127.0.0.1", f"--port={port}", *options]
    with listening(command, port, environment) as server:
        yield server


@contextmanager
def listening(command: list[str], port: int, environment: Environment = None) -> Iterator[Server]:
    """Start a server's process, and wait until it is ready on that port of loopback."""
    silent = subprocess.DEVNULL
    with (
        psutil.Popen(command, stdout=silent, stderr=silent, env=environment) as process,
        closing(http.client.HTTPConnection("127.0.0.1", port, timeout=120)) as connection,
    ):
        try:
            for _ in range(600):
                with (
                    suppress(ConnectionRefusedError),
                    socket.create_connection(("127.0.0.1", port)),
                ):
                    break
                time.sleep(0.1)
            server = Server(process, connection)
            server.fetch("/readyz")
            yield server
        finally:
            process.terminate()
