"""What a live service meets: time, new items and fake accounts. Arguments name the parts."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from app.core import DefaultConfig, Model
from app.core.interactions.history import History
from app.core.interactions.log import Log
from app.core.interactions.rows import Interaction
from app.core.kernels.runner import no_progress
from app.core.kernels.selection import largest
from app.core.ranking.pipeline import Selection, rank
from app.core.ratings import Ratings, Row
from app.core.user import UserModel
from app.evaluation import splitters
from app.evaluation.cases import Served
from app.evaluation.folds import Catalog
from app.evaluation.loop import cross_validate
from app.evaluation.reports.new_items import measure_new_items
from app.evaluation.reports.replay import LISTS, RECOMMENDERS, summarise
from app.files.options import RatingOptions
from app.service.transfers.evaluation import RatingFiles
from benchmarks.harness import (
    FILES,
    build_model,
    data_file,
    load_catalog,
    load_events,
    ratings_file,
    rows_of,
    sfr_ndcg,
    table,
)

TIMED = ["movietweetings", "ml-100k", "ml-latest-small", "amazon-toys"]
CATALOGS = [
    "ml-1m/described.csv.gz",
    "ml-1m/movies.dat",
    "ml-latest-small/movies.csv",
    "events/online-retail/items.csv",
    "events/steam/items.csv",
]


def replay(name: str) -> list[str]:
    """As `sfr evaluate --by-time --items` does it."""
    ordered = name == "ml-1m"
    files = RatingFiles(RatingOptions(columns="user,item,rating,timestamp"), 2**32, no_progress)
    ratings = files.ratings(data_file(f"timed/{name}/{'ordered' if ordered else 'ratings'}.csv.gz"))
    folds = splitters.replay(ratings, load_catalog(f"timed/{name}/items.csv"))
    whole = summarise(cross_validate(folds, RECOMMENDERS, DefaultConfig()))
    return [
        name + ", next item" * ordered,
        *(f"{whole.ndcg[order]:.4f}" for order in LISTS),
        f"{whole.ndcg['recommendations'] / whole.ndcg['time_blind']:.2f}",
        f"{whole.rmse:.4f}",
    ]


def _beside(catalog: str) -> tuple[Log, Catalog]:
    folder = catalog.rpartition("/")[0]
    is_events = folder.startswith("events/")
    ratings = load_events(folder).pairs if is_events else FILES.ratings(ratings_file(folder))
    return ratings, load_catalog(catalog)


def new_items(catalog: str) -> list[str]:
    found = measure_new_items(*_beside(catalog), DefaultConfig())
    assert found is not None
    figures = found.rmse, found.unlinked_rmse, found.ndcg, found.unlinked_ndcg
    return [catalog, *(f"{one:.4f}".replace("nan", "") for one in figures)]


def with_a_catalog(catalog: str) -> list[str]:
    """nDCG@10 on the usual split, and the obscure items offered to those who chose just one hit."""
    ratings, described = _beside(catalog)
    split = splitters.hold_out(ratings, Catalog(), "0").sample_cases(3000)
    model, quality = build_model(split.train), []
    for known in (Catalog(), described):
        fold = replace(split, catalog=known.of_items(ratings.item_ids))
        quality.append(sfr_ndcg(Served(model, fold), fold))
    whole = build_model(ratings)
    links, offered = Served(whole, replace(split, train=ratings, catalog=described)).links, []
    for hit in largest(whole.popularity, 60):
        use = History.of_rows([Interaction("", "", "use")], np.array([hit]))
        user = UserModel(whole, whole.observations(use, links))
        offered.append(rank(user.recommender(), Selection(np.ones(links.size - 1, bool), 10)).items)
    obscure = np.mean(whole.audiences.take(offered, mode="clip") < 5)
    return [catalog, *(f"{one:.4f}" for one in quality), f"{obscure:.1%}"]


def fake_accounts() -> Iterator[list[str]]:
    ratings = FILES.ratings(ratings_file("ml-latest-small"))
    rows, rng = rows_of(ratings), np.random.default_rng(0)
    by_count = [ratings.item_ids[k] for k in np.argsort(-ratings.item_counts[:-1], kind="stable")]
    honest = _top_tens(ratings, build_model(ratings))

    def lists_with(fakes: Sequence[Row]) -> dict[str, list[set[str]]]:
        return _top_tens(ratings, build_model(Ratings.from_rows([*rows, *fakes]).as_log()))

    for place in (1000, 5000, None):
        pushed = "new" if place is None else by_count[place]
        given = [(pushed, 5.0), *((one, 1.0) for one in by_count[:20])]
        lists = lists_with([(f"fake {k}", *one) for k in range(10) for one in given])
        what = "a new item" if place is None else f"the {place:,}th most rated item"
        shares = (np.mean([pushed in top for top in tops]) for tops in lists.values())
        yield [f"users reached when ten accounts push {what}", *(f"{one:.1%}" for one in shares)]

    for popular, highest in ((100, 2), (1000, 2), (100, 3)):
        fakes: list[Row] = []
        for account in (f"fake {k}" for k in range(6)):
            cover = rng.choice(by_count[:popular], 35, replace=False).tolist()
            fakes += [(account, one, highest - rng.integers(4) / 2) for one in cover]
            fakes.append((account, "new", 5.0))
        shares = (np.mean(["new" in top for top in tops]) for tops in lists_with(fakes).values())
        cover_text = f"35 of the {popular:,} most rated films {highest - 1.5} to {highest}"
        yield [f"when six push a new item, and give {cover_text}", *map("{:.1%}".format, shares)]

    rng = np.random.default_rng(0)
    lists = lists_with([("bot", one, rng.integers(1, 11) / 2) for one in ratings.item_ids])
    changed = (
        np.mean([len(a - b) for a, b in zip(honest[kind], lists[kind], strict=True)])
        for kind in lists
    )
    yield [
        "entries changed by one account that rates all at random",
        *map("{:.2f}".format, changed),
    ]


def _top_tens(ratings: Log, model: Model) -> dict[str, list[set[str]]]:
    lists: dict[str, list[set[str]]] = {"predictions": [], "recommendations": []}
    nodes = model.indices(ratings.item_ids)[ratings.items]
    for own in map(ratings.of_user, range(len(ratings.user_ids))):
        estimate = model.estimate(model.observe(nodes[own], ratings.values[own]))
        orders = estimate.values, model.scores(estimate, model.interests(estimate))
        for tops, order in zip(lists.values(), orders, strict=True):
            top = largest(np.where(estimate.observations.rated, -np.inf, order)[:-1], 10)
            tops.append({model.item_ids[node] for node in top})
    return lists


if __name__ == "__main__":
    parts = sys.argv[1:] or ["time", "new", "catalog", "fakes"]
    if "time" in parts:
        orders = ["nDCG@10", "time-blind", "most rated lately", "popularity", "over time-blind"]
        header = ["set", *orders, "RMSE"]
        table(header, map(replay, [*TIMED, "ml-1m"]))
    if "new" in parts:
        table(["set", "RMSE", "unlinked", "nDCG@10", "at random"], map(new_items, CATALOGS))
    if "catalog" in parts:
        header = ["catalog", "nDCG@10 without", "with it", "offered with under five users"]
        table(header, map(with_a_catalog, CATALOGS))
    if "fakes" in parts:
        table(["top ten", "predictions", "recommendations"], fake_accounts())
