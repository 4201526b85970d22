"""The report of a replay: the service beside simpler orders, on new items and for light users."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from pydantic import BaseModel

from app.core.build import build_model
from app.core.config import Config
from app.core.interactions.log import Log
from app.core.interactions.rows import RATING, undated_first
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.runner import Progress, Runner, no_progress
from app.core.model import Model
from app.core.ranking.blend import Blend
from app.core.ranking.scorers import Recommender
from app.core.recovery.estimate import BaselineEstimate
from app.core.user import UserModel
from app.evaluation.accuracy import rmse
from app.evaluation.comparison import Trial, compare, error_trial
from app.evaluation.new_items import NewItems, measure_new_items
from app.evaluation.ranking import Order, gains
from app.evaluation.repeats import Repeats
from app.evaluation.replay import Round, for_each_moment, rounds
from app.evaluation.served import Contents
from app.evaluation.users import Case
from app.evaluation.verdict import Verdict

LIGHT_USERS = (1, 3, 10)
LATELY = 0.05
"""The share of the ratings before a cut that "most rated lately" counts."""
_LIGHT_CASES = 1500
_SIMPLE = ("most_rated_lately", "popularity")


class Replayed(BaseModel):
    """The quality of a replay. `ndcg` is over the relevant cases, for each order."""

    cases: int
    relevant: int
    rmse: float | None
    baseline_rmse: float | None
    ndcg: dict[str, float]


class ReplayReport(BaseModel):
    verdict: Verdict
    config: dict[str, Any]
    scale: str
    ratings: int
    rounds: int
    next_item: bool
    """Whether the cases are the users' last ratings, since the times are only orders."""
    relevant_from: float
    all: Replayed
    on_new_items: Replayed
    light_users: dict[int, Replayed]
    """With each user known by only so many of their latest ratings."""
    new_items: NewItems | None
    repeats: Repeats | None = None


@dataclass(frozen=True)
class Outcome:
    """The answers to one user's cases of one time, as parallel arrays."""

    user: int
    history_length: int
    positions: Indices
    truth: Floats
    predicted: Floats
    baseline: Floats
    user_mean: Floats
    is_new: Mask
    gains: dict[str, Floats]


def evaluate_by_time(
    ratings: Log, contents: Contents, config: Config, progress: Progress = no_progress
) -> tuple[ReplayReport, list[Outcome]]:
    played, outcomes = rounds(ratings), []
    light: dict[int, list[Outcome]] = {count: [] for count in LIGHT_USERS}
    for round_ in played:
        model = build_model(ratings.subset(round_.past), config, runner=Runner(progress=progress))
        ask = Orders(model, round_)
        outcomes += for_each_moment(model, round_, contents, ask, progress)
        for count, found in light.items():
            few = round_.sample(_LIGHT_CASES)
            answers = for_each_moment(model, few, contents, partial(ask.knowing, count), progress)
            found += filter(None, answers)
    bar = relevant_from(ratings)
    report = ReplayReport(
        verdict=_verdict(ratings, outcomes),
        config=config.model_dump(),
        scale=str(ratings.scale),
        ratings=len(ratings.pairs),
        rounds=len(played),
        next_item=ratings.has_ordinal_times,
        relevant_from=bar,
        all=summarise(outcomes, bar),
        on_new_items=summarise(outcomes, bar, only_new=True),
        light_users={count: summarise(found, bar) for count, found in light.items()},
        new_items=measure_new_items(
            ratings.masked(ratings.kinds == RATING), contents, config, progress
        ),
    )
    return report, outcomes


def verdict_by_time(
    ratings: Log, contents: Contents, config: Config, progress: Progress = no_progress
) -> Verdict:
    """The verdict of `evaluate_by_time`, without the work for the rest of its report."""
    outcomes = []
    for round_ in rounds(ratings):
        model = build_model(ratings.subset(round_.past), config, runner=Runner(progress=progress))
        ask = Orders(model, round_, time_blind=False)
        outcomes += for_each_moment(model, round_, contents, ask, progress)
    return _verdict(ratings, outcomes)


def _verdict(ratings: Log, outcomes: Sequence[Outcome]) -> Verdict:
    bar = relevant_from(ratings)

    def hits(one: Outcome) -> Trial:
        relevant = ~(one.truth < bar)
        found = {name: int((gains[relevant] > 0).sum()) for name, gains in one.gains.items()}
        simple = {name: found[name] for name in _SIMPLE}
        return Trial(
            one.user, one.history_length, int(relevant.sum()), found["recommendations"], simple
        )

    def errors(one: Outcome) -> Trial:
        simple = {"baseline": one.baseline, "user_mean": one.user_mean}
        return error_trial(one.user, one.history_length, one.truth, one.predicted, simple)

    return Verdict(
        basis="last_item" if ratings.has_ordinal_times else "replay",
        lists=compare(map(hits, outcomes)),
        ratings=compare(map(errors, outcomes), lower_wins=True),
    )


def relevant_from(ratings: Log) -> float:
    """The lowest relevant rating. The published next-item protocol counts every rating."""
    return ratings.scale.low if ratings.has_ordinal_times else ratings.scale.top_quarter


class Orders:
    """Answers a case by the service's order, and by the simpler ones."""

    def __init__(self, model: Model, round_: Round, *, time_blind: bool = True) -> None:
        self._model = model
        self._blind = Blend.unfitted(model.blend.signals) if time_blind else None
        past = round_.ratings.subset(round_.past).without_dismissed().without_repeats()
        times = past.known_times
        latest = np.argsort(undated_first(times), kind="stable")
        lately = np.bincount(past.items[latest[int((1 - LATELY) * len(past)) :]], None, past.nodes)
        self._simple = dict(
            zip(_SIMPLE, (lately + model.popularity, model.popularity), strict=True)
        )

    def __call__(self, case: Case) -> Outcome:
        user = UserModel(self._model, case.observations)
        orders: dict[str, Order] = {"recommendations": user.recommender()}
        if self._blind:
            orders["time_blind"] = Recommender(
                self._blind, self._model.similarity, user.sfr, user.negative_centers
            )
        orders |= self._simple
        return Outcome(
            case.user,
            case.history_length,
            case.positions,
            case.truth,
            user.sfr.predict(case.items),
            BaselineEstimate(case.observations).predict(case.items),
            np.full(len(case.items), case.observations.mean),
            case.items >= case.observations.oov,
            {name: gains(order, case) for name, order in orders.items()},
        )

    def knowing(self, count: int, case: Case) -> Outcome | None:
        observations = case.observations
        if len(observations.pairs) < count:
            return None
        latest = np.argsort(undated_first(observations.pairs.times), kind="stable")[-count:]
        few = self._model.observations(
            observations.pairs[latest], observations.links, now=observations.now
        )
        return self(replace(case, observations=few))


def summarise(outcomes: Sequence[Outcome], bar: float, *, only_new: bool = False) -> Replayed:
    def joined(parts: Iterable[Floats]) -> Floats:
        kept = (
            part[one.is_new | (not only_new)] for part, one in zip(parts, outcomes, strict=True)
        )
        return np.concatenate([np.empty(0), *kept])

    truth = joined(one.truth for one in outcomes)
    relevant, rated = ~(truth < bar), ~np.isnan(truth)

    def error(predicted: Iterable[Floats]) -> float | None:
        return rmse(joined(predicted)[rated], truth[rated]) if rated.any() else None

    return Replayed(
        cases=len(truth),
        relevant=int(relevant.sum()),
        rmse=error(one.predicted for one in outcomes),
        baseline_rmse=error(one.baseline for one in outcomes),
        ndcg={
            name: float(joined(one.gains[name] for one in outcomes)[relevant].mean())
            for name in (outcomes[0].gains if relevant.any() else ())
        },
    )
