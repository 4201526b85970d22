"""Rows by interest, carts, and what a page and its rules cost. Arguments name the parts.

With `validation`, the first two use only the data that the test parts leave.
"""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from app.core import DefaultConfig
from app.core.kernels.arrays import Indices
from app.core.ranking.pipeline import Selection, rank
from app.core.together import Together
from app.evaluation import recommenders, splitters
from app.evaluation.cases import Case, Served
from app.evaluation.folds import Catalog, Fold
from app.evaluation.loop import ask
from app.evaluation.metrics import ranking_quality
from benchmarks.catalog import UNRATED, write_unrated
from benchmarks.harness import (
    SFR,
    Server,
    cost_of,
    film_genres,
    load_events,
    load_split,
    milliseconds,
    scratch_database,
    serve,
    table,
)
from benchmarks.serving import fill
from benchmarks.shops import cart_fold

_MANY_LIKES = 20
_ROW = 6
_TURN = 25
_RULES = {
    "pin": [{"item_id": "1", "position": 1}],
    "boost": [{"tag": ["Comedy"], "factor": 2}],
    "promote": [{"where": ["season=spring"], "share": 0.25}],
    "cap": [{"attribute": "brand", "max": 2}],
}


def rows_by_interest(server: Server, split: Fold) -> Iterator[list[str]]:
    """On every fifth user, beside their plain list, cut into rows of the same lengths."""
    genres = film_genres()
    train, hits, overlaps, are_full = split.train, np.zeros(2), list[list[float]](), []
    likes = dict(zip(train.user_ids, np.bincount(train.users, train.values >= 4), strict=True))
    for positions in split.cases()[::5]:
        user_id = split.user_ids[positions[0]]
        rows = server.json(f"/users/{user_id}/page?shelf=interests")["shelves"]
        if likes.get(user_id, 0) >= _MANY_LIKES:
            are_full.append(sum(len(row["items"]) == _ROW for row in rows) >= 4)
        centers = [row["center"]["item_id"] for row in rows for _ in row["items"]]
        if not centers:
            continue
        path = f"/users/{user_id}/recommendations?view=basic&limit={len(centers)}"
        plain = [entry["item_id"] for entry in server.json(path)["recommendations"]]
        listed = [entry["item_id"] for row in rows for entry in row["items"]]
        liked = {split.item_ids[k] for k in positions if split.truth[k] >= 4}
        hits += [len(liked & {*one}) for one in (listed, plain)]
        for center, *both in zip(centers, listed, plain, strict=True):
            own = genres[center]
            overlaps.append([len(own & genres[x]) / len(own | genres[x]) for x in both])
    for name, (ours, theirs) in (("hits", hits), ("genre overlap", np.mean(overlaps, axis=0))):
        yield [name, f"{ours:.5g}", f"{theirs:.5g}", f"{ours / theirs:.2f}"]
    yield ["users with 20 likes who get four full rows", f"{np.mean(are_full):.1%}", "", ""]


def carts(validation: bool) -> Iterator[list[str]]:
    def together(case: Case) -> Indices:
        scorer = Together(case.model, case.observations.pairs.items)
        return rank(scorer, Selection(scorer.members(len(case.model.counts)), case.length)).items

    log = load_events("events/online-retail").as_stored()
    if validation:
        log = log.masked(log.known_times < np.quantile(log.known_times, 0.95))
    fold = cart_fold(log)
    orders = {"`together`": together, "a visitor's likes": recommenders.recommendations}
    results = ask(Served.build(fold, DefaultConfig()), fold, orders)
    for name in orders:
        found = ranking_quality(results, name, len(log.item_ids))
        yield [name, f"{found.users:,}", f"{found.ndcg:.4f}"]


def in_turns(server: Server, user_ids: list[str], routes: Sequence[str]) -> Iterator[list[str]]:
    """Each route's median time, also as a ratio to the first one's."""
    times: dict[str, list[float]] = {route: [] for route in routes}
    for start in range(0, len(user_ids), _TURN):
        for route in routes:
            paths = [f"/users/{one}/{route}" for one in user_ids[start : start + _TURN]]
            times[route] += milliseconds(server.fetch, paths)
    for route in routes:
        median = np.median(times[route])
        yield [f"`{route}`", f"{median:.1f}", f"{median / np.median(times[routes[0]]):.2f}"]


def main(parts: list[str]) -> None:
    split, validation = load_split("ml-1m"), "validation" in parts
    if validation:
        split = splitters.hold_out(split.train, Catalog(), "validation")
    user_ids = np.random.default_rng(0).permutation(split.train.user_ids)[:500].tolist()
    timings = ["route", "median, ms", "over the first"]
    if "carts" in parts:
        table(["order", "orders", "nDCG@10"], carts(validation))
    with scratch_database() as folder:
        fill(folder, split, None)
        with serve("--no-worker") as server:
            if "rows" in parts:
                table(["", "rows", "the plain list", "ratio"], rows_by_interest(server, split))
            if "page" in parts:
                table(timings, in_turns(server, user_ids, ["recommendations?view=basic", "page"]))
        if "rules" in parts:
            cost_of([*SFR, "import", "items", write_unrated(folder / "items.csv")])
            cost_of([*SFR, "import", "items", _write_brands(folder, split), "--attributes=*"])
            with serve("--no-worker") as server:
                plain = {"source": "recommendations", "limit": 8}
                server.fetch("/shelves/plain", "PUT", plain)
                server.fetch("/shelves/ruled", "PUT", plain | _RULES)
                routes = ["page?shelf=plain", "page?shelf=ruled", "page"]
                table(timings, in_turns(server, user_ids, routes))


def _write_brands(folder: Path, split: Fold) -> Path:
    """Twenty brands of Zipf-like sizes, and a spring range: one in fifty of the unrated items."""
    item_ids = [*split.train.item_ids, *(f"n{k}" for k in range(UNRATED))]
    sizes = 1 / np.arange(1, 21)
    brands = np.random.default_rng(0).choice(len(sizes), len(item_ids), p=sizes / sizes.sum())
    lines = ["id,brand,season"]
    for item_id, brand in zip(item_ids, brands, strict=True):
        is_spring = item_id.startswith("n") and int(item_id[1:]) % 50 == 0
        lines.append(f"{item_id},brand {brand},{'spring' if is_spring else ''}")
    (folder / "brands.csv").write_text("\n".join(lines))
    return folder / "brands.csv"


if __name__ == "__main__":
    main(sys.argv[1:] or ["rows", "carts", "page", "rules"])
