"""The evaluation of a split of ratings: one pass over the test users, and its report."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from pydantic import BaseModel

from app.core.build import build_model
from app.core.config import Config
from app.core.kernels.arrays import Floats
from app.core.kernels.runner import Progress, Runner, no_progress
from app.core.model import Model
from app.core.recovery.estimate import INTERVAL_LEVEL, BaselineEstimate, Estimate
from app.core.user import UserModel
from app.evaluation.accuracy import Subset, measure_accuracy
from app.evaluation.centers import (
    CenterOutcome,
    CenterQuality,
    UserCenters,
    center_outcome,
    measure_centers,
    try_centers,
)
from app.evaluation.comparison import Trial, compare, error_trial
from app.evaluation.exponent import ExponentEffect, vary_exponent
from app.evaluation.linearity import Linearity, check_linearity
from app.evaluation.new_items import NewItems, measure_new_items
from app.evaluation.ranking import Judged, Order, RankingQuality, hit_trial, judge, summarise
from app.evaluation.split import Split
from app.evaluation.users import Case, for_each_user, in_test_order, predict_all
from app.evaluation.verdict import Verdict

PREDICTORS = ("sfr", "hcp", "knn", "baseline", "user_mean")
CENTERS_PER_POLARITY = 3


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


class Report(BaseModel):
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


@dataclass(frozen=True)
class _Outcome:
    per_rating: dict[str, Floats]
    lists: dict[str, Judged | None]
    centers: UserCenters
    hits: Trial
    errors: Trial


def evaluate(
    split: Split, config: Config, progress: Progress = no_progress
) -> tuple[Report, dict[str, Floats]]:
    """The report, and each method's prediction of each test rating."""
    train, truth = split.train, split.truth
    model = build_model(train, config, runner=Runner(progress=progress))
    outcomes = for_each_user(model, split, partial(_try_user, model), progress=progress)
    columns = {
        name: in_test_order(split, [outcome.per_rating[name] for outcome in outcomes])
        for name in outcomes[0].per_rating
    }
    predictions = {name: columns[name] for name in PREDICTORS}
    if config.profile == "paper":
        predictions["default_sfr"] = predict_all(build_model(train), split, progress)
    # Last, so that the other columns of the predictions' file keep their places.
    predictions["centers"] = columns["centers"]

    known_users = set(train.user_ids)
    pairs = zip(split.user_ids, split.item_ids, strict=True)
    low, high, surprise = columns["low"], columns["high"], truth - columns["baseline"]
    report = Report(
        verdict=Verdict(
            basis="random_split",
            lists=compare(one.hits for one in outcomes),
            ratings=compare((one.errors for one in outcomes), lower_wins=True),
        ),
        config=config.model_dump(),
        data=Data(
            scale=str(train.scale),
            users=len(train.user_ids),
            items=len(train.item_ids),
            edges=len(model.graph.co_raters),
            train_ratings=len(train.stars),
            test_ratings=len(truth),
            cold_test_ratings=sum(u not in known_users or i not in model.index for u, i in pairs),
        ),
        accuracy=measure_accuracy(
            predictions, truth, columns["least"], columns["most"], train.scale
        ),
        linearity=check_linearity(model, train.stars),
        effect_of_p=vary_exponent(model, split, progress),
        intervals=Coverage(
            level=INTERVAL_LEVEL,
            coverage=float(np.mean((low <= truth) & (truth <= high))),
            mean_width=float(np.mean(high - low)),
        ),
        centers=measure_centers(
            [outcome.centers for outcome in outcomes],
            columns["usual"],
            columns["centers"],
            columns["sfr"],
            truth,
        ),
        discovered_centers={
            "positive": center_outcome(surprise[columns["polarity"] > 0]),
            "negative": center_outcome(surprise[columns["polarity"] < 0]),
        },
        relevant_from=train.scale.top_quarter,
        ranking={
            name: summarise([outcome.lists[name] for outcome in outcomes], len(train.item_ids))
            for name in outcomes[0].lists
        },
        new_items=measure_new_items(split.whole(), split.contents, config, progress)
        if split.contents
        else None,
    )
    return report, predictions


def _try_user(model: Model, case: Case) -> _Outcome:
    observations, items = case.observations, case.items
    user = UserModel(model, observations)
    sfr, interests = user.sfr, user.interests
    estimates: dict[str, Estimate] = {
        "sfr": sfr,
        "hcp": user.estimate("hcp"),
        "knn": user.estimate("knn"),
        "centers": interests or sfr,
        "baseline": BaselineEstimate(observations),
    }
    columns = {name: estimate.predict(items) for name, estimate in estimates.items()}
    columns["user_mean"] = np.full(len(items), observations.mean)
    columns["least"], columns["most"] = observations.neighbor_range(items)
    columns["low"], columns["high"] = sfr.intervals(items)
    columns["usual"], columns["polarity"] = columns["sfr"], np.zeros(len(items))
    if interests is not None:
        usual = interests.recovery.usual[observations.nodes_of(items)]
        columns["usual"] = usual.clip(observations.scale.low, observations.scale.high)
        for sign in (1, -1):
            nodes = interests.nodes[
                ~observations.rated[interests.nodes] & (sign * interests.strengths > 0)
            ]
            columns["polarity"][np.isin(items, nodes[:CENTERS_PER_POLARITY])] = sign
    orders: dict[str, Order] = {
        "recommendations": user.recommender(),
        "predicted_rating": sfr.everything,
        "popularity": model.popularity,
    }
    lists = {name: judge(order, case) for name, order in orders.items()}
    simple = {name: columns[name] for name in ("baseline", "user_mean")}
    return _Outcome(
        columns,
        lists,
        try_centers(model, interests, case),
        hit_trial(case, lists["recommendations"], popularity=lists["popularity"]),
        error_trial(case.user, case.history_length, case.truth, columns["sfr"], simple),
    )
