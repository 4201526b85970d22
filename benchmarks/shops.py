"""Repeats, short histories and hours played. Arguments name the parts."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from app.core import DefaultConfig
from app.core.build import build_model
from app.core.clusters import centers_and_clusters
from app.core.interactions.log import Log
from app.core.interactions.rows import Interaction
from app.core.kernels.runner import no_progress
from app.core.ranking.feedback import Feedback
from app.core.user import UserModel
from app.evaluation import splitters
from app.evaluation.cases import Served
from app.evaluation.folds import Catalog, Fold
from app.evaluation.reports.repeats import evaluate_repeats
from app.evaluation.reports.replay import evaluate_replay
from app.files.options import KindOptions, RatingOptions
from app.service.transfers.evaluation import RatingFiles
from benchmarks.harness import (
    FILES,
    SFR,
    cost_of,
    data_file,
    load_catalog,
    load_events,
    scratch_database,
    serve,
    sfr_ndcg,
    table,
)
from benchmarks.live import TIMED

_SHOP = "events/online-retail"
_CART = 3
_FEW_PRODUCTS = 5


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
        found = evaluate_repeats(log, sessions, Catalog(), DefaultConfig())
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
    report, _ = evaluate_replay(data, load_catalog(f"{folder}/items.csv"), DefaultConfig())
    groups = (one.ndcg for one in (*report.light_users.values(), report.all))
    return [name, *(f"{x['recommendations']:.4f}, {x['most_rated_lately']:.4f}" for x in groups)]


def light_customers() -> Iterator[list[str]]:
    """How alike the real service's top tens are, for the customers with one to five products."""
    pairs = load_events(_SHOP).pairs
    light = [pairs.user_ids[user] for user in np.flatnonzero(pairs.user_counts <= _FEW_PRODUCTS)]
    with scratch_database():
        cost_of([*SFR, "import", "events", data_file(f"{_SHOP}/events.csv.gz"), "--map=cancel=-"])
        cost_of([*SFR, "import", "items", data_file(f"{_SHOP}/items.csv")])
        cost_of([*SFR, "rebuild"])
        with serve("--no-worker") as server:
            lists = [
                server.json(f"/users/{one}/recommendations")["recommendations"] for one in light
            ]
    item_sets = [{entry["item_id"] for entry in entries} for entries in lists]
    shared = np.mean([len(a & b) for a, b in combinations(item_sets, 2)])
    named = np.mean([any(entry["reasons"][0]["items"] for entry in one) for one in lists])
    yield [f"{len(light):,}", f"{shared:.1f}", f"{named:.0%}"]


def cart_fold(log: Log) -> Fold:
    """Three items of each order in the last twentieth are to find the rest of it."""
    past = log.known_times < np.quantile(log.known_times, 0.95)
    train, later = log.masked(past), log.masked(~past)
    _, orders = np.unique(np.c_[later.users, later.known_times], axis=0, return_inverse=True)
    item_ids, rng = np.array(log.item_ids, object), np.random.default_rng(0)
    in_carts, rest = list[Interaction](), list[Interaction]()
    for order in range(orders.max() + 1):
        if len(items := item_ids[rng.permutation(later.items[orders == order])]) > _CART:
            in_carts += [Interaction(str(order), one, "like", 0.0) for one in items[:_CART]]
            rest += [Interaction(str(order), one, "use") for one in items[_CART:]]
    return replace(Fold.of(train, Log.of_rows(rest), Catalog()), histories=Log.of_rows(in_carts))


def hours() -> Iterator[list[str]]:
    played = _log("steam/events", "value=hours", KindOptions()).pairs
    ids = (
        np.array(played.user_ids, object)[played.users],
        np.array(played.item_ids, object)[played.items],
    )
    known = {*zip(*(one[played.values > 0] for one in ids), strict=True)}
    split = splitters.hold_out(played, Catalog(), "0")
    split = split.where(
        np.array([one in known for one in zip(split.user_ids, split.item_ids, strict=True)])
    )
    for name in ("without", "with"):
        train, whole = (
            x if name == "with" else replace(x, values=np.full(len(x), np.nan))
            for x in (split.train, played)
        )
        fold = replace(split, train=train)
        ndcg = sfr_ndcg(Served.build(fold, DefaultConfig()), fold)
        yield [name, *_centers(whole, played), f"{ndcg:.4f}"]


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
    parts = sys.argv[1:] or ["repeats", "short", "light", "hours"]
    if "repeats" in parts:
        table(["set", "order", "nDCG@10", "HR@20", "MRR@20"], repeats())
    if "short" in parts:
        header = ["nDCG@10, and that of recent bestsellers", "known by 1", "3", "10", "all"]
        table(header, map(short_histories, ["online-retail", *TIMED]))
    if "light" in parts:
        table(["customers", "items that two share", "have a product named"], light_customers())
    if "hours" in parts:
        header = ["hours", "most played is named", "centers never played", "nDCG@10, played games"]
        table(header, hours())
