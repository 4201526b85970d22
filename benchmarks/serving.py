"""The real service on ml-1m: its latency, its answers, and load. Arguments name the parts."""

import re
import sys
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import numpy as np

from app.core.kernels.arrays import Indices
from app.evaluation.folds import Fold
from app.evaluation.metrics import rmse
from benchmarks import releases
from benchmarks.harness import (
    SFR,
    Environment,
    Server,
    cost_of,
    data_file,
    free_port,
    listening,
    load_split,
    milliseconds,
    rows_of,
    scratch_database,
    serve,
    table,
)
from benchmarks.load import load

ROUTES = ("predictions", "recommendations", "interest-centers")
BASIC = "recommendations?view=basic"
_READ = '"GET", "/users/" .. math.random(6040) .. "/predictions"'


def error_through_http(server: Server, split: Fold) -> float:
    predicted = np.empty(len(split.truth))
    for positions in split.cases():
        user_id, items = split.user_ids[positions[0]], split.item_ids[positions].tolist()
        query = urlencode({"item": items, "explain": 0}, doseq=True)
        entries = server.json(f"/users/{user_id}/predictions?{query}")["predictions"]
        ratings = {entry["item_id"]: entry["rating"] for entry in entries}
        predicted[positions] = [ratings[item] for item in items]
    return rmse(predicted, split.truth)


def latencies(now: Server, then: Server, user_ids: list[str]) -> Iterator[list[str]]:
    """The floor is `/healthz`."""
    for route in (*ROUTES, BASIC):
        times: tuple[list[float], list[float]] = [], []
        bare = []
        for start in range(0, len(user_ids), 50):  # In turns, so that a noisy moment hits both.
            paths = [f"/users/{one}/{route}" for one in user_ids[start : start + 50]]
            for server, found in zip((now, then), times, strict=True):
                found += milliseconds(server.fetch, paths)
            bare += milliseconds(now.fetch, ["/healthz"] * 20)
        median, tail = np.percentile(times[0], [50, 99])
        over_bare, over_release = median / np.median(bare), median / np.median(times[1])
        yield [route, f"{median:.1f}", f"{tail:.1f}", f"{over_bare:.1f}", f"{over_release:.2f}"]


def throughputs(now: Server, then: Server) -> Iterator[list[str]]:
    for route in ROUTES:
        request = _READ.replace("predictions", route)
        turns = [
            [load(one, request, seconds=4, connections=8).rate for one in (now, then)]
            for _ in range(3)
        ]
        rate, before = np.mean(turns, axis=0)
        yield [route, f"{rate:.0f}", f"{before:.0f}", f"{rate / before:.2f}"]


def newsletter(server: Server, user_ids: list[str]) -> Iterator[list[str]]:
    paths = [f"/users/{one}/recommendations" for one in user_ids]
    asked = np.mean(milliseconds(server.fetch, paths))
    total = server.json("/users?limit=1")["total"]
    for query in ("", "?reasons=true"):
        each = milliseconds(server.fetch, [f"/exports/recommendations{query}"])[0] / total
        yield [
            f"`{query}`" if query else "plain",
            f"{each:.1f}",
            f"{asked:.1f}",
            f"{asked / each:.1f}",
        ]


def _ndcg(entries: list[dict[str, Any]], split: Fold, positions: Indices) -> float:
    """Of a top ten, against one user's test ratings of 4 or more; NaN if they have none."""
    liked = {split.item_ids[k] for k in positions if split.truth[k] >= 4}
    if not liked:
        return np.nan
    discounts = 1 / np.log2(np.arange(10) + 2)
    hits = [one["item_id"] in liked for one in entries]
    return float(discounts @ hits / discounts[: len(liked)].sum())


def variety(server: Server, split: Fold) -> Iterator[list[str]]:
    """On every fifth user. A franchise is a title's first two words, as far as that tells."""
    for diversity in (0, 0.25, 0.5, 1):
        gains, crowded = [], []
        for positions in split.cases()[::5]:
            user_id = split.user_ids[positions[0]]
            path = f"/users/{user_id}/recommendations?explain=0&diversity={diversity}"
            entries = server.json(path)["recommendations"]
            starts = Counter(tuple(re.findall(r"\w+", one["title"])[:2]) for one in entries)
            crowded.append(max(starts.values()) >= 3)
            gains.append(_ndcg(entries, split, positions))
        yield [str(diversity), f"{np.nanmean(gains):.4f}", f"{np.mean(crowded):.1%}"]


def alternatives(split: Fold) -> Iterator[list[str]]:
    """The service beside the two of `alternative.py`, which take turns on every fifth user."""
    with ExitStack() as stack:
        servers = {"SFR, `view=basic`": stack.enter_context(serve("--no-worker"))}
        for name, model in (("implicit's ALS", "als"), ("LensKit's item kNN", "knn")):
            port = free_port()
            command = [sys.executable, "-m", "benchmarks.alternative", model, str(port)]
            servers[name] = stack.enter_context(listening(command, port))
        cases = split.cases()[::5]
        paths = [f"/users/{split.user_ids[one[0]]}/{BASIC}" for one in cases]
        times = {name: list[float]() for name in servers}
        for start in range(0, len(paths), 50):
            for name, server in servers.items():
                times[name] += milliseconds(server.fetch, paths[start : start + 50])
        ours = np.median(next(iter(times.values())))
        for name, server in servers.items():
            lists = (server.json(path)["recommendations"] for path in paths)
            gains = [_ndcg(one, split, case) for one, case in zip(lists, cases, strict=True)]
            rate = load(server, _READ.replace("predictions", BASIC), seconds=8, connections=8).rate
            median, tail = np.percentile(times[name], [50, 99])
            yield [
                name,
                f"{np.nanmean(gains):.4f}",
                f"{median:.1f}, {tail:.1f}",
                f"{ours / median:.2f}",
                f"{rate:.0f}",
                f"{server.process.memory_info().rss / 1e6:.0f}",
            ]


def under_load(server: Server) -> Iterator[list[str]]:
    def rebuild() -> None:
        """One is then always waiting behind the running one."""
        server.fetch("/graph/rebuilds", "POST")

    for _ in range(3):
        while server.json("/graph")["last_rebuild"]["status"] != "succeeded":
            time.sleep(0.5)
        idle, busy = load(server, _READ), load(server, _READ, rebuild)
        rates = (f"{one.rate:.0f} a second, p99 {one.tail:.0f} ms" for one in (idle, busy))
        yield [*rates, f"{busy.rate / idle.rate:.2f}", f"{idle.errors + busy.errors:.0f}"]


def fill(folder: Path, split: Fold, environment: Environment) -> None:
    (folder / "train.csv").write_text("".join(f"{u},{i},{r}\n" for u, i, r in rows_of(split.train)))
    for words in (
        ["import", "ratings", folder / "train.csv"],
        ["import", "items", data_file("ml-1m/movies.dat")],
        ["rebuild"],
    ):
        cost_of([*SFR, *words], environment)


def main(parts: list[str]) -> None:
    split = load_split("ml-1m")
    user_ids = np.random.default_rng(0).permutation(split.train.user_ids)[:1000].tolist()
    with scratch_database() as old_folder:
        earlier = releases.environment(releases.LAST)
        with scratch_database() as folder:
            fill(folder, split, None)
            if "latency" in parts:
                fill(old_folder, split, earlier)
                with serve("--no-worker", environment=earlier) as then, serve("--no-worker") as now:
                    header = [
                        "route",
                        "median, ms",
                        "p99, ms",
                        "over a bare route",
                        f"over {releases.LAST}",
                    ]
                    table(header, latencies(now, then, user_ids))
                    header = ["8 connections", "requests a second", releases.LAST, "ratio"]
                    table(header, throughputs(now, then))
            if "alternatives" in parts:
                header = ["service", "nDCG@10", "median, p99 ms", "SFR over it", "a second", "MB"]
                table(header, alternatives(split))
            if "newsletter" in parts:
                with serve("--no-worker") as now:
                    header = ["newsletter", "ms a user", "asking one by one", "times as fast"]
                    table(header, newsletter(now, user_ids))
            if "answers" in parts:
                with serve("--no-worker") as server:
                    print(f"\nRMSE through HTTP: {error_through_http(server, split):.4f}")
                    table(
                        ["diversity", "nDCG@10", "with three of a franchise"],
                        variety(server, split),
                    )
            if "load" in parts:
                with serve("--workers=2") as server:
                    time.sleep(10)  # Until the second process is up too.
                    table(
                        ["idle worker", "rebuilding", "ratio", "errors"],
                        under_load(server),
                    )


if __name__ == "__main__":
    main(sys.argv[1:] or ["latency", "alternatives", "newsletter", "answers", "load"])
