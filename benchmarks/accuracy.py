"""RMSE beside Surprise and LensKit, and nDCG beside EASE. Arguments name the sets; default all."""

import sys

from app.evaluation import recommenders
from app.evaluation.cases import Recommender, Served
from app.evaluation.loop import ask
from app.evaluation.metrics import ranking_quality, rmse
from app.evaluation.results import Results
from benchmarks import peers
from benchmarks.harness import build_model, by_public_scores, load_split, sfr_predictions, table

SETS = ["ml-1m", "ml-100k", "ml-latest-small", "douban", "goodbooks", "movietweetings", "jester"]


def errors(name: str) -> list[str]:
    split = load_split(name)
    predictions = [
        sfr_predictions(split),
        *(peers.surprise_predictions(one, split) for one in peers.surprise_algorithms(name)),
        peers.lenskit_predictions(split),
    ]
    values = [rmse(predicted, split.truth) for predicted in predictions]
    return [name, *(f"**{one:.4f}**" if one == min(values) else f"{one:.4f}" for one in values)]


def rankings() -> list[list[str]]:
    split = load_split("ml-1m")
    model, weights = build_model(split.train), peers.ease(split.train)
    orders: dict[str, Recommender] = {
        "recommendations": by_public_scores(model),
        "EASE, λ = 500": lambda case: recommenders.highest(
            case, weights[case.observations.nodes].sum(axis=0)
        ),
        "popularity": recommenders.popularity,
        "predicted rating": lambda case: recommenders.highest(case, case.user.sfr.values),
    }
    results = ask(Served(model, split), split, orders)
    in_file_order = sorted(results, key=lambda one: int(one.user_id))

    def quality(name: str) -> list[str]:
        fifth = ranking_quality(Results(in_file_order[::5]), name, len(model.item_ids))
        everyone = ranking_quality(results, name, len(model.item_ids))
        return [
            name,
            f"{fifth.ndcg:.4f}",
            f"{everyone.ndcg:.4f}",
            f"{everyone.recall:.4f}",
            f"{everyone.catalog_coverage:.1%}",
        ]

    return [quality(name) for name in orders]


if __name__ == "__main__":
    names = sys.argv[1:] or SETS
    if "ml-1m" in names:
        table(
            ["order", "nDCG@10, every fifth user", "nDCG@10", "recall@10", "coverage"], rankings()
        )
    table(["set", "SFR", "SVD", "SVD, tuned", "KNNBaseline", "LensKit ItemKNN"], map(errors, names))
