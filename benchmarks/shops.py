"""Repeats, short histories, carts and hours played. Arguments name the parts."""

import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from app.core import DefaultConfig
from app.core.build import build_model
from app.core.clusters import centers_and_clusters
from app.core.interactions.history import History
from app.core.interactions.log import Log
from app.core.interactions.rows import Interaction
from app.core.kernels.runner import no_progress
from app.core.ranking.feedback import Feedback
from app.core.user import UserModel
from app.evaluation.by_time import evaluate_by_time
from app.evaluation.ranking import judge, summarise
from app.evaluation.repeats import evaluate_repeats
from app.evaluation.replay import replayable
from app.evaluation.split import Split, hold_out
from app.evaluation.users import Case, for_each_user
from app.files.options import KindOptions, RatingOptions
from app.service.transfers.evaluation import RatingFiles
from benchmarks.harness import FILES, data_file, load_events, table
from benchmarks.live import TIMED

_SHOP = "events/online-retail"
_CART = 3


def _log(name: str, columns: str, kinds: KindOptions) -> Log:
    files = RatingFiles(RatingOptions(columns=columns), 2**32, no_progress, kinds)
    return files.log(None, data_file(f"events/{name}.csv.gz"))


def repeats() -> Iterator[list[str]]:
    views = KindOptions(kind="view")
    train, test = (_log(f"diginetica/{x}", "user,item,timestamp", views) for x in ("train", "test"))
    for name, log, sessions in (
        ("online-retail", load_events(_SHOP), None),
        ("diginetica", train, test),
    ):
        found = evaluate_repeats(log, sessions, DefaultConfig())
        assert found is not None
        for order, one in found.orders.items():
            figures = (f"{x:.4f}" for x in (one.ndcg, one.hit_rate, one.mrr))
            yield [f"{name}, {found.cases:,} cases", order, *figures]


def short_histories(name: str) -> list[str]:
    folder = _SHOP if name == "online-retail" else f"timed/{name}"
    data = (
        load_events(folder)
        if folder == _SHOP
        else FILES.ratings(data_file(f"{folder}/ratings.csv.gz"))
    )
    contents = FILES.contents(data_file(f"{folder}/items.csv"))
    report, _ = evaluate_by_time(replayable(data), contents, DefaultConfig())
    groups = (one.ndcg for one in (*report.light_users.values(), report.all))
    return [name, *(f"{x['recommendations']:.4f}, {x['most_rated_lately']:.4f}" for x in groups)]


def carts() -> Iterator[list[str]]:
    """Three items of each order in the last twentieth are to find the rest of it."""
    log = load_events(_SHOP).as_stored()
    past = log.known_times < np.quantile(log.known_times, 0.95)
    model, later = build_model(log.masked(past)), log.masked(~past)
    _, orders = np.unique(np.c_[later.users, later.known_times], axis=0, return_inverse=True)
    rng, judged = np.random.default_rng(0), []
    for order in range(orders.max() + 1):
        if len(items := rng.permutation(later.items[orders == order]).astype(np.int64)) > _CART:
            cart = History.of_rows([Interaction("", "", "like", 0.0)] * _CART, items[:_CART])
            observations, rest = model.observations(cart), items[_CART:]
            case = Case(observations, rest, rest, np.full(len(rest), np.nan))
            judged.append(judge(UserModel(model, observations).recommender(), case))
    found = summarise(judged, len(model.item_ids))
    yield [f"{found.users:,}", f"{found.ndcg:.4f}"]


def hours() -> Iterator[list[str]]:
    played = _log("steam/events", "value=hours", KindOptions()).pairs
    ids = (
        np.array(played.user_ids, object)[played.users],
        np.array(played.item_ids, object)[played.items],
    )
    known = {*zip(*(one[played.values > 0] for one in ids), strict=True)}
    split = hold_out(played, "0")
    split = split.where(
        np.array([one in known for one in zip(split.user_ids, split.item_ids, strict=True)])
    )
    for name in ("without", "with"):
        train, whole = (
            x if name == "with" else replace(x, values=np.full(len(x), np.nan))
            for x in (split.train, played)
        )
        yield [name, *_centers(whole, played), f"{_ndcg(replace(split, train=train)):.4f}"]


def _ndcg(split: Split) -> float:
    model = build_model(split.train)
    judged = for_each_user(
        model, split, lambda x: judge(UserModel(model, x.observations).recommender(), x)
    )
    return summarise(judged, len(model.item_ids)).ndcg


def _centers(data: Log, played: Log) -> list[str]:
    """The players whose most played game is in their centers, and the centers never played."""
    model, named, unplayed = build_model(data), [], list[bool]()
    for user in range(len(data.user_ids)):
        own = data.of_user(user)
        if (hours := np.nan_to_num(played.values[own])).any():
            observations = model.observations(data.history(own))
            centers = [one for _, one in centers_and_clusters(UserModel(model, observations))]
            evidence = Feedback(observations).items[
                np.concatenate([one.evidence for one in centers])
            ]
            named.append(np.isin(data.items[own][hours == hours.max()], evidence).any())
            unplayed += [one.node not in data.items[own][hours > 0] for one in centers]
    return [f"{np.mean(named):.1%}", f"{np.mean(unplayed):.1%}"]


if __name__ == "__main__":
    parts = sys.argv[1:] or ["repeats", "short", "carts", "hours"]
    if "repeats" in parts:
        table(["set", "order", "nDCG@10", "HR@20", "MRR@20"], repeats())
    if "short" in parts:
        header = ["nDCG@10, and that of recent bestsellers", "known by 1", "3", "10", "all"]
        table(header, map(short_histories, ["online-retail", *TIMED]))
    if "carts" in parts:
        table(["orders", "nDCG@10"], carts())
    if "hours" in parts:
        header = ["hours", "most played is named", "centers never played", "nDCG@10, played games"]
        table(header, hours())
