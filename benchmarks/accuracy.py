"""RMSE beside Surprise and LensKit, and nDCG beside EASE. Arguments name the sets; default all."""

import sys
from collections.abc import Callable

from app.core.kernels.arrays import Floats
from app.core.recovery.estimate import Observations
from app.evaluation.accuracy import rmse
from app.evaluation.ranking import judge, summarise
from app.evaluation.users import for_each_user, predict_all
from benchmarks import peers
from benchmarks.harness import build_model, load_split, table

SETS = ["ml-1m", "ml-100k", "ml-latest-small", "douban", "goodbooks", "movietweetings", "jester"]


def errors(name: str) -> list[str]:
    split = load_split(name)
    predictions = [
        predict_all(build_model(split.train), split),
        *(peers.surprise_predictions(one, split) for one in peers.surprise_algorithms(name)),
        peers.lenskit_predictions(split),
    ]
    values = [rmse(predicted, split.truth) for predicted in predictions]
    return [name, *(f"**{one:.4f}**" if one == min(values) else f"{one:.4f}" for one in values)]


def rankings() -> list[list[str]]:
    split = load_split("ml-1m")
    model, weights = build_model(split.train), peers.ease(split.train)
    user_ids = list(split.positions_by_user())
    in_file_order = sorted(range(len(user_ids)), key=lambda k: int(user_ids[k]))

    def recommend(observations: Observations) -> Floats:
        estimate = model.estimate(observations)
        return model.scores(estimate, model.interests(estimate))

    def quality(name: str, score: Callable[[Observations], Floats]) -> list[str]:
        judged = for_each_user(model, split, lambda case: judge(score(case.observations), case))
        fifth = summarise([judged[k] for k in in_file_order[::5]], len(model.item_ids))
        everyone = summarise(judged, len(model.item_ids))
        return [
            name,
            f"{fifth.ndcg:.4f}",
            f"{everyone.ndcg:.4f}",
            f"{everyone.recall:.4f}",
            f"{everyone.catalog_coverage:.1%}",
        ]

    return [
        quality("recommendations", recommend),
        quality("EASE, λ = 500", lambda observations: weights[observations.nodes].sum(axis=0)),
        quality("popularity", lambda _: model.popularity),
        quality("predicted rating", lambda observations: model.estimate(observations).values),
    ]


if __name__ == "__main__":
    names = sys.argv[1:] or SETS
    if "ml-1m" in names:
        table(
            ["order", "nDCG@10, every fifth user", "nDCG@10", "recall@10", "coverage"], rankings()
        )
    table(["set", "SFR", "SVD", "SVD, tuned", "KNNBaseline", "LensKit ItemKNN"], map(errors, names))
