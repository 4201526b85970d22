"""The report on a split of ratings."""

from itertools import chain
from typing import Any

import numpy as np
from pydantic import BaseModel

from app.core.config import Config, DefaultConfig
from app.core.interactions.log import Log
from app.core.interactions.rows import Interaction
from app.core.kernels.arrays import Floats
from app.core.kernels.runner import Progress, no_progress
from app.core.model import Model
from app.core.recovery.estimate import INTERVAL_LEVEL
from app.evaluation import recommenders
from app.evaluation.cases import Recommender, Served
from app.evaluation.comparison import compare_lists, compare_ratings
from app.evaluation.folds import Fold
from app.evaluation.loop import ask, cross_validate
from app.evaluation.metrics import RankingQuality, ranking_quality
from app.evaluation.reports.accuracy import Subset, measure_accuracy
from app.evaluation.reports.centers import (
    CENTER_COLUMNS,
    CenterOutcome,
    CenterQuality,
    center_outcome,
    measure_centers,
)
from app.evaluation.reports.exponent import ExponentEffect, vary_exponent
from app.evaluation.reports.linearity import Linearity, check_linearity
from app.evaluation.reports.new_items import NewItems, measure_new_items
from app.evaluation.verdict import Verdict

_PREDICTIONS: dict[str, Recommender] = {
    "sfr": recommenders.sfr,
    "hcp": recommenders.hcp,
    "knn": recommenders.knn,
    "baseline": recommenders.baseline,
    "user_mean": recommenders.user_mean,
}
_LISTS: dict[str, Recommender] = {
    "recommendations": recommenders.recommendations,
    "predicted_rating": recommenders.predicted_rating,
    "popularity": recommenders.popularity,
}
_OTHERS: dict[str, Recommender] = {
    "centers": recommenders.centers,
    "interval": lambda case: np.array(case.user.sfr.intervals(case.items)),
    "neighbor_range": lambda case: np.array(case.observations.neighbor_range(case.items)),
}


class Data(BaseModel):
    scale: str
    users: int
    items: int
    edges: int
    train_ratings: int
    test_ratings: int
    cold_test_ratings: int


class Coverage(BaseModel):
    level: float
    coverage: float
    mean_width: float


class RatingReport(BaseModel):
    verdict: Verdict
    config: dict[str, Any]
    data: Data
    accuracy: dict[str, Subset]
    linearity: Linearity
    effect_of_p: list[ExponentEffect]
    intervals: Coverage
    centers: CenterQuality
    discovered_centers: dict[str, CenterOutcome]
    relevant_from: float
    ranking: dict[str, RankingQuality]
    new_items: NewItems | None


def evaluate_ratings(
    fold: Fold, config: Config, progress: Progress = no_progress
) -> tuple[RatingReport, dict[str, Floats]]:
    """The report, and each method's predictions in the order of the test ratings."""
    served = Served.build(fold, config, progress)
    results = ask(served, fold, _PREDICTIONS | _LISTS | _OTHERS | CENTER_COLUMNS, progress)
    predictions = {name: results.column(name) for name in _PREDICTIONS}
    if config.profile == "paper":
        by_default = cross_validate([fold], {"sfr": recommenders.sfr}, DefaultConfig(), progress)
        predictions["default_sfr"] = by_default.column("sfr")
    # Last, so that the other columns of the predictions' file keep their places.
    predictions["centers"] = results.column("centers")

    train, model, truth = fold.train, served.model, results.truth
    lowest, highest = results.column("neighbor_range")
    low, high = results.column("interval")
    new_items = None
    if fold.catalog.features:
        new_items = measure_new_items(_all_ratings(fold), fold.catalog, config, progress)
    report = RatingReport(
        verdict=Verdict(
            basis="random_split",
            lists=compare_lists(results, "recommendations", ["popularity"]),
            ratings=compare_ratings(results),
        ),
        config=config.model_dump(),
        data=_describe(fold, model),
        accuracy=measure_accuracy(predictions, truth, lowest, highest, train.scale),
        linearity=check_linearity(model, train.stars),
        effect_of_p=vary_exponent(model, fold, progress),
        intervals=Coverage(
            level=INTERVAL_LEVEL,
            coverage=float(np.mean((low <= truth) & (truth <= high))),
            mean_width=float(np.mean(high - low)),
        ),
        centers=measure_centers(results),
        discovered_centers={
            "positive": center_outcome(results, 1),
            "negative": center_outcome(results, -1),
        },
        relevant_from=fold.relevant_from,
        ranking={name: ranking_quality(results, name, len(train.item_ids)) for name in _LISTS},
        new_items=new_items,
    )
    order = results.test_order
    return report, {name: values[order] for name, values in predictions.items()}


def _describe(fold: Fold, model: Model) -> Data:
    train, known_users = fold.train, set(fold.train.user_ids)
    pairs = zip(fold.user_ids, fold.item_ids, strict=True)
    return Data(
        scale=str(train.scale),
        users=len(train.user_ids),
        items=len(train.item_ids),
        edges=len(model.graph.co_raters),
        train_ratings=len(train.stars),
        test_ratings=len(fold.truth),
        cold_test_ratings=sum(u not in known_users or i not in model.index for u, i in pairs),
    )


def _all_ratings(fold: Fold) -> Log:
    """The training ratings and the test ratings as one log."""
    train = fold.train.stars
    users, items = np.array(train.user_ids, object), np.array(train.item_ids, object)
    known = zip(users[train.users], items[train.items], train.values.tolist(), strict=True)
    held = zip(fold.user_ids, fold.item_ids, fold.truth.tolist(), strict=True)
    rows = (Interaction(user, item, "rating", value=x) for user, item, x in chain(known, held))
    return Log.of_rows(rows, scale=train.scale)
