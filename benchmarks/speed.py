"""The core beside LensKit's item kNN, and its hot loops beside the machine's limits."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from app.core import DefaultConfig, Model
from app.core.graph.baseline import fit_baseline
from app.core.graph.edges import build_graph
from app.core.graph.factors import BIAS_FEATURES
from app.core.graph.prior import Prior
from app.core.interactions.log import Log
from app.core.interactions.partitioned import Partitioned, matrix_of
from app.core.interactions.stars import Stars
from app.core.kernels.compact import SparseVector
from app.core.kernels.cores import usable_cores
from app.core.kernels.runner import Runner
from app.core.kernels.selection import largest
from app.core.recovery.function import evaluate
from benchmarks import peers
from benchmarks.harness import build_model, load_split, milliseconds, seconds, sparse_ratings, table


def graph_seconds(train: Log) -> float:
    """The time of the item graph alone, since in a build it overlaps with other stages."""
    with Runner().on_threads() as runner:
        stars = Partitioned.of(train.stars, runner)
        matrix = matrix_of(stars.map(Stars.by_user, fit_baseline(stars)[1]), stars.nodes)
        runner.wait(matrix.by_item)
        config = DefaultConfig()
        return seconds(
            lambda: runner.wait(build_graph(matrix, stars.nodes, config, runner)), repeats=5
        )


def beside_lenskit(train: Log, model: Model) -> Iterator[list[str]]:
    def row(work: str, ours: float, theirs: float) -> list[str]:
        return [work, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}"]

    dataset = peers.lenskit_dataset(train)
    fit = seconds(lambda: peers.lenskit_knn(dataset), repeats=5)
    yield row("the whole build, s", seconds(partial(build_model, train), repeats=5), fit)
    sparse = sparse_ratings()
    places = peers.lenskit_dataset(sparse)
    both = (partial(build_model, sparse), partial(peers.lenskit_knn, places))
    yield row("the same on Gowalla's pairs, s", *(seconds(work, repeats=3) for work in both))

    def answer(user: int) -> None:
        own = train.of_user(user)
        estimate = model.estimate(model.observe(train.items[own], train.values[own]))
        estimate.explain(
            largest(np.where(estimate.observations.rated, -np.inf, estimate.values), 10)
        )

    users = np.random.default_rng(0).permutation(len(train.user_ids))[:2000].tolist()
    score = peers.lenskit_scoring(dataset, peers.lenskit_knn(dataset, save_nbrs=500), users)
    ours, theirs = [], []
    for start in range(0, len(users), 100):  # In turns, so that a noisy moment hits both.
        with threadpool_limits(1):
            ours += milliseconds(answer, users[start : start + 100])
        theirs += milliseconds(score, users[start : start + 100])
    for name, share in (("median", 50), ("p95", 95)):
        yield row(f"one user, {name}, ms", np.percentile(ours, share), np.percentile(theirs, share))


def hot_loops(train: Log, model: Model) -> Iterator[list[str]]:
    assert isinstance(model.prior, Prior)
    green, vector = model.prior.green, np.ones(len(model.counts))
    matrix, nodes = green.to_scipy().astype(np.float64), np.arange(green.height)
    prior = replace(model.prior, factors=model.prior.factors[:, :BIAS_FEATURES].copy())
    sources = SparseVector(nodes, vector, len(nodes))
    stream = np.ones(len(green.values))  # As many bytes as G's columns and values.
    with threadpool_limits(1):
        for name, work in (
            (
                "product with G, an entry",
                lambda: evaluate(prior, sources, vector[:BIAS_FEATURES], nodes, vector),
            ),
            ("scipy's CSR product, an entry", lambda: matrix @ vector),
            ("limit: a BLAS pass over as many bytes", lambda: stream @ stream),
        ):
            yield [name, f"{1e9 * seconds(work, repeats=200) / len(stream):.2f}"]
    core_seconds = graph_seconds(train) * usable_cores()
    yield [
        "graph, a pair of one user's ratings",
        f"{1e9 * core_seconds / np.sum(train.user_counts**2):.2f}",
    ]


if __name__ == "__main__":
    ratings = load_split("ml-1m").train
    built = build_model(ratings)
    table(["work", "SFR", "LensKit", "ratio"], beside_lenskit(ratings, built))
    table(["loop", "ns on one core"], hot_loops(ratings, built))
