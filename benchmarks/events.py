"""Lists from events, on four sets and beside implicit's ALS. Arguments name the parts."""

import sys
import zlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from app.core import DefaultConfig, Model
from app.core.interactions.rows import USE
from app.core.kernels.arrays import Indices
from app.core.kernels.runner import no_progress
from app.evaluation import recommenders, splitters
from app.evaluation.cases import Case, Recommender, Served
from app.evaluation.folds import Catalog, Fold
from app.evaluation.loop import ask, cross_validate
from app.evaluation.metrics import ranking_quality, rmse
from app.evaluation.protocol import LENGTH, LONG
from app.evaluation.reports.replay import RECOMMENDERS, summarise
from app.files.options import KindOptions, RatingOptions
from app.service.transfers.evaluation import RatingFiles
from benchmarks.harness import (
    build_model,
    by_public_scores,
    data_file,
    load_catalog,
    load_events,
    table,
)


def _files(kinds: KindOptions, options: RatingOptions | None = None) -> RatingFiles:
    return RatingFiles(options or RatingOptions(), 2**32, no_progress, kinds)


def _quality(
    model: Model, split: Fold, length: int, recommender: Recommender | None = None
) -> list[str]:
    asked = {"lists": recommender or by_public_scores(model)}
    results = ask(Served(model, split), split, asked, length=length)
    found = ranking_quality(results, "lists", len(model.item_ids), length)
    return [f"{found.recall:.4f}", f"{found.ndcg:.4f}"]


def gowalla() -> Iterator[list[str]]:
    from benchmarks import peers  # Only this part needs them installed.

    train, test = (data_file(f"events/gowalla/{part}.csv.gz") for part in ("train", "test"))
    split = _files(KindOptions(kind="use")).split(None, test, 0, train)
    model = build_model(split.train)
    yield ["SFR", *_quality(model, split, LONG)]
    als, users = (
        peers.implicit_als(split.train),
        {one: k for k, one in enumerate(split.train.user_ids)},
    )

    def by_als(case: Case) -> Indices:
        return recommenders.highest(case, als(users[split.user_ids[case.positions[0]]]))

    yield ["implicit's ALS", *_quality(model, split, LONG, by_als)]
    yield ["popularity", *_quality(model, split, LONG, recommenders.popularity)]


def book_crossing() -> Iterator[list[str]]:
    path = data_file("events/book-crossing/events.csv.gz")
    files = _files(KindOptions(kind="use"), RatingOptions(missing=[""]))
    for name, events in (("ratings", None), ("ratings, and the unrated rows as uses", path)):
        split = files.split(path, None, 0, events).rated()
        model = build_model(split.train)
        results = ask(Served(model, split), split, {"sfr": recommenders.sfr})
        error = rmse(results.column("sfr"), results.truth)
        yield [f"book-crossing: {name}", *_quality(model, split, LENGTH), f"{error:.4f}"]


def retailrocket() -> Iterator[list[str]]:
    """A held-out purchase takes its views and its cart with it, which would give it away."""
    events = _files(KindOptions()).ratings(
        None, data_file("events/retailrocket-small/events.csv.gz")
    )
    pairs = zip(events.users.tolist(), events.items.tolist(), strict=True)
    keys = (f"{events.user_ids[user]}:{events.item_ids[item]}".encode() for user, item in pairs)
    bought = events.kinds == USE
    held = bought & (np.array([*map(zlib.crc32, keys)]) % 5 == 0)
    split = splitters.hold_out_pairs(events, held, Catalog())
    purchases = split.train.subset(np.asarray(split.train.kinds == USE))
    for name, train in (("purchases", purchases), ("purchases, views and carts", split.train)):
        found = _quality(build_model(train), replace(split, train=train), LENGTH)
        yield [f"retailrocket-small: {name}", *found, ""]


def online_retail() -> Iterator[list[str]]:
    catalog = load_catalog("events/online-retail/items.csv")
    folds = splitters.replay(load_events("events/online-retail"), catalog)
    ndcg = summarise(cross_validate(folds, RECOMMENDERS, DefaultConfig())).ndcg
    yield ["online-retail, replayed", "", f"{ndcg['recommendations']:.4f}", ""]
    yield ["online-retail: most bought lately", "", f"{ndcg['most_rated_lately']:.4f}", ""]


if __name__ == "__main__":
    parts = sys.argv[1:] or ["gowalla", "shops"]
    if "gowalla" in parts:
        table(["Gowalla", "recall@20", "nDCG@20"], gowalla())
    if "shops" in parts:
        rows = (row for part in (book_crossing, retailrocket, online_retail) for row in part())
        table(["set and what is learnt from", "recall@10", "nDCG@10", "RMSE"], rows)
