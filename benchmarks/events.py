"""Lists from events, on four sets and beside implicit's ALS. Arguments name the parts."""

import sys
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from app.core import Model
from app.core.interactions.rows import USE
from app.core.kernels.arrays import Floats
from app.core.kernels.runner import no_progress
from app.evaluation.accuracy import rmse
from app.evaluation.by_time import Orders, relevant_from
from app.evaluation.by_time import summarise as summarise_replay
from app.evaluation.ranking import LENGTH, LONG, judge, summarise
from app.evaluation.replay import for_each_moment, replayable, rounds
from app.evaluation.split import Split
from app.evaluation.users import Case, for_each_user, predict_all
from app.files.options import KindOptions, RatingOptions
from app.service.transfers.evaluation import RatingFiles
from benchmarks.harness import FILES, build_model, data_file, load_events, table


def _files(kinds: KindOptions, options: RatingOptions | None = None) -> RatingFiles:
    return RatingFiles(options or RatingOptions(), 2**32, no_progress, kinds)


def _quality(
    model: Model, split: Split, length: int, score: Callable[[Case], Floats] | None = None
) -> list[str]:
    def recommend(case: Case) -> Floats:
        estimate = model.estimate(case.observations)
        return model.scores(estimate, model.interests(estimate))

    judged = for_each_user(
        model, split, lambda case: judge((score or recommend)(case), case, length)
    )
    found = summarise(judged, len(model.item_ids))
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
    yield [
        "implicit's ALS",
        *_quality(model, split, LONG, lambda case: als(users[split.user_ids[case.positions[0]]])),
    ]
    yield ["popularity", *_quality(model, split, LONG, lambda _: model.popularity)]


def book_crossing() -> Iterator[list[str]]:
    path = data_file("events/book-crossing/events.csv.gz")
    files = _files(KindOptions(kind="use"), RatingOptions(missing=[""]))
    for name, events in (("ratings", None), ("ratings, and the unrated rows as uses", path)):
        split = files.split(path, None, 0, events).rated()
        model = build_model(split.train)
        error = rmse(predict_all(model, split), split.truth)
        yield [f"book-crossing: {name}", *_quality(model, split, LENGTH), f"{error:.4f}"]


def retailrocket() -> Iterator[list[str]]:
    """A held-out purchase takes its views and its cart with it, which would give it away."""
    events = _files(KindOptions()).ratings(
        None, data_file("events/retailrocket-small/events.csv.gz")
    )
    pairs = zip(events.users.tolist(), events.items.tolist(), strict=True)
    keys = (f"{events.user_ids[user]}:{events.item_ids[item]}".encode() for user, item in pairs)
    bought = events.kinds == USE
    split = Split.of(events, bought & (np.array([*map(zlib.crc32, keys)]) % 5 == 0), {})
    purchases = split.train.subset(np.asarray(split.train.kinds == USE))
    for name, train in (("purchases", purchases), ("purchases, views and carts", split.train)):
        found = _quality(build_model(train), replace(split, train=train), LENGTH)
        yield [f"retailrocket-small: {name}", *found, ""]


def online_retail() -> Iterator[list[str]]:
    events = replayable(load_events("events/online-retail"))
    contents, outcomes = FILES.contents(data_file("events/online-retail/items.csv")), []
    for round_ in rounds(events):
        model = build_model(events.subset(round_.past))
        outcomes += for_each_moment(model, round_, contents, Orders(model, round_))
    ndcg = summarise_replay(outcomes, relevant_from(events)).ndcg
    yield ["online-retail, replayed", "", f"{ndcg['recommendations']:.4f}", ""]
    yield ["online-retail: most bought lately", "", f"{ndcg['most_rated_lately']:.4f}", ""]


if __name__ == "__main__":
    parts = sys.argv[1:] or ["gowalla", "shops"]
    if "gowalla" in parts:
        table(["Gowalla", "recall@20", "nDCG@20"], gowalla())
    if "shops" in parts:
        rows = (row for part in (book_crossing, retailrocket, online_retail) for row in part())
        table(["set and what is learnt from", "recall@10", "nDCG@10", "RMSE"], rows)
