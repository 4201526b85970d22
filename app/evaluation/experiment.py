"""The whole evaluation: one pass over the test users, and the report made from it."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from pydantic import BaseModel

from app.core import Estimate, Model, Recovery, build_model
from app.core.config import METHODS, Config
from app.core.kernels.arrays import Floats
from app.core.kernels.runner import Progress, Runner, no_progress
from app.core.recovery.centers import strongest_sources
from app.core.recovery.estimate import INTERVAL_LEVEL, BaselineEstimate
from app.evaluation.accuracy import Subset, measure_accuracy
from app.evaluation.exponent import ExponentEffect, vary_exponent
from app.evaluation.linearity import Linearity, check_linearity
from app.evaluation.ranking import Judged, RankingQuality, judge, relevant_from, summarise
from app.evaluation.split import Split
from app.evaluation.users import Case, for_each_user, in_test_order, predict_all

PREDICTORS = (*METHODS, "baseline", "user_mean")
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


class CenterOutcome(BaseModel):
    """How discovered centers were rated, where held out, against the user's baseline."""

    count: int
    mean_above_baseline: float | None


class Report(BaseModel):
    config: dict[str, Any]
    data: Data
    accuracy: dict[str, Subset]
    linearity: Linearity
    effect_of_p: list[ExponentEffect]
    intervals: Coverage
    discovered_centers: dict[str, CenterOutcome]
    relevant_from: float
    ranking: dict[str, RankingQuality]


@dataclass(frozen=True)
class _Outcome:
    per_rating: dict[str, Floats]
    lists: dict[str, Judged | None]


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

    known_users = set(train.user_ids)
    pairs = zip(split.user_ids, split.item_ids, strict=True)
    low, high, surprise = columns["low"], columns["high"], truth - columns["baseline"]
    report = Report(
        config=config.model_dump(),
        data=Data(
            scale=str(train.scale),
            users=len(train.user_ids),
            items=len(train.item_ids),
            edges=len(model.graph.co_raters),
            train_ratings=len(train),
            test_ratings=len(truth),
            cold_test_ratings=sum(u not in known_users or i not in model.index for u, i in pairs),
        ),
        accuracy=measure_accuracy(
            predictions, truth, columns["least"], columns["most"], train.scale
        ),
        linearity=check_linearity(model, train),
        effect_of_p=vary_exponent(model, split, progress),
        intervals=Coverage(
            level=INTERVAL_LEVEL,
            coverage=float(np.mean((low <= truth) & (truth <= high))),
            mean_width=float(np.mean(high - low)),
        ),
        discovered_centers={
            "positive": _center_outcome(surprise[columns["center"] > 0]),
            "negative": _center_outcome(surprise[columns["center"] < 0]),
        },
        relevant_from=relevant_from(train.scale),
        ranking={
            name: summarise([outcome.lists[name] for outcome in outcomes], len(train.item_ids))
            for name in outcomes[0].lists
        },
    )
    return report, predictions


def _try_user(model: Model, case: Case) -> _Outcome:
    seen, items = case.seen, case.items
    estimates: dict[str, Estimate] = {name: model.estimate(seen, method=name) for name in METHODS}
    estimates["baseline"] = BaselineEstimate(seen)
    sfr = estimates["sfr"]
    columns = {name: estimate.predict(items) for name, estimate in estimates.items()}
    columns["user_mean"] = np.full(len(items), seen.mean)
    columns["least"], columns["most"] = seen.neighbor_range(items)
    columns["low"], columns["high"] = sfr.intervals(items)
    columns["center"] = np.zeros(len(items))
    if isinstance(sfr, Recovery):
        for sign in (1, -1):
            eligible = ~seen.rated & (sign * sfr.sources > 0)
            centers = strongest_sources(sfr, eligible, CENTERS_PER_POLARITY)
            columns["center"][np.isin(items, centers)] = sign
    orders = {
        "recommendations": model.scores(sfr),
        "predicted_rating": sfr.values,
        "popularity": model.popularity,
    }
    return _Outcome(columns, {name: judge(scores, case) for name, scores in orders.items()})


def _center_outcome(surprises: Floats) -> CenterOutcome:
    mean = float(surprises.mean()) if len(surprises) else None
    return CenterOutcome(count=len(surprises), mean_above_baseline=mean)
