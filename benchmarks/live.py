"""What a live service meets: time, new items and fake accounts. Arguments name the parts."""

import sys
from collections.abc import Iterator, Sequence

import numpy as np

from app.core import DefaultConfig, Model, Ratings, build_model
from app.core.kernels.runner import no_progress
from app.core.kernels.selection import largest
from app.core.ratings import Row
from app.evaluation.by_time import Orders, relevant_from, summarise
from app.evaluation.new_items import measure_new_items
from app.evaluation.replay import for_each_moment, rounds
from app.files.options import RatingOptions
from app.service.transfers.evaluation import RatingFiles
from benchmarks.harness import FILES, data_file, ratings_file, rows_of, table

TIMED = ["movietweetings", "ml-100k", "ml-latest-small", "amazon-toys"]
CATALOGS = {"ml-1m": "ml-1m/movies.dat", "ml-latest-small": "ml-latest-small/movies.csv"}
ORDERS = ("recommendations", "time_blind", "most_rated_lately", "popularity")


def replay(name: str) -> list[str]:
    """As `sfr evaluate --by-time --items` does it."""
    ordered = name == "ml-1m"
    files = RatingFiles(RatingOptions(columns="user,item,rating,timestamp"), 2**32, no_progress)
    ratings = files.ratings(data_file(f"timed/{name}/{'ordered' if ordered else 'ratings'}.csv.gz"))
    contents = files.contents(data_file(f"timed/{name}/items.csv"))
    outcomes = []
    for round_ in rounds(ratings):
        model = build_model(ratings.subset(round_.past))
        outcomes += for_each_moment(model, round_, contents, Orders(model, round_))
    whole = summarise(outcomes, relevant_from(ratings))
    return [
        name + ", next item" * ordered,
        *(f"{whole.ndcg[order]:.4f}" for order in ORDERS),
        f"{whole.ndcg['recommendations'] / whole.ndcg['time_blind']:.2f}",
        f"{whole.rmse:.4f}",
    ]


def new_items(name: str) -> list[str]:
    ratings, contents = FILES.ratings(ratings_file(name)), FILES.contents(data_file(CATALOGS[name]))
    found = measure_new_items(ratings, contents, DefaultConfig())
    assert found is not None
    figures = found.rmse, found.unlinked_rmse, found.ndcg, found.unlinked_ndcg
    return [name, *(f"{one:.4f}" for one in figures)]


def fake_accounts() -> Iterator[list[str]]:
    ratings = FILES.ratings(ratings_file("ml-latest-small"))
    rows, rng = rows_of(ratings), np.random.default_rng(0)
    by_count = [ratings.item_ids[k] for k in np.argsort(-ratings.item_counts[:-1], kind="stable")]
    honest = _top_tens(ratings, build_model(ratings))

    def lists_with(fakes: Sequence[Row]) -> dict[str, list[set[str]]]:
        return _top_tens(ratings, build_model(Ratings.from_rows([*rows, *fakes])))

    for place in (1000, 5000, None):
        pushed = "new" if place is None else by_count[place]
        given = [(pushed, 5.0), *((one, 1.0) for one in by_count[:20])]
        lists = lists_with([(f"fake {k}", *one) for k in range(10) for one in given])
        what = "a new item" if place is None else f"the {place:,}th most rated item"
        shares = (np.mean([pushed in top for top in tops]) for tops in lists.values())
        yield [f"users reached when ten accounts push {what}", *(f"{one:.1%}" for one in shares)]

    lists = lists_with([("bot", one, rng.integers(1, 11) / 2) for one in ratings.item_ids])
    changed = (
        np.mean([len(a - b) for a, b in zip(honest[kind], lists[kind], strict=True)])
        for kind in lists
    )
    yield [
        "entries changed by one account that rates all at random",
        *map("{:.2f}".format, changed),
    ]


def _top_tens(ratings: Ratings, model: Model) -> dict[str, list[set[str]]]:
    lists: dict[str, list[set[str]]] = {"predictions": [], "recommendations": []}
    nodes = model.indices(ratings.item_ids)[ratings.items]
    for own in map(ratings.of_user, range(len(ratings.user_ids))):
        estimate = model.estimate(model.observe(nodes[own], ratings.values[own]))
        orders = estimate.values, model.scores(estimate, model.interests(estimate))
        for tops, order in zip(lists.values(), orders, strict=True):
            top = largest(np.where(estimate.seen.rated, -np.inf, order)[:-1], 10)
            tops.append({model.item_ids[node] for node in top})
    return lists


if __name__ == "__main__":
    parts = sys.argv[1:] or ["time", "new", "fakes"]
    if "time" in parts:
        orders = ["nDCG@10", "time-blind", "most rated lately", "popularity", "over time-blind"]
        header = ["set", *orders, "RMSE"]
        table(header, map(replay, [*TIMED, "ml-1m"]))
    if "new" in parts:
        table(["set", "RMSE", "unlinked", "nDCG@10", "at random"], map(new_items, CATALOGS))
    if "fakes" in parts:
        table(["top ten", "predictions", "recommendations"], fake_accounts())
