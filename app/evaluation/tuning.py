"""Choosing the default profile's constants on a validation split."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from app.core.build import build_model
from app.core.config import DefaultConfig
from app.core.interactions.log import Log
from app.core.kernels.arrays import Floats
from app.core.kernels.runner import Progress, no_progress
from app.core.user import UserModel
from app.evaluation.accuracy import rmse
from app.evaluation.by_time import Orders, relevant_from, summarise
from app.evaluation.replay import for_each_moment, rounds
from app.evaluation.served import Contents
from app.evaluation.split import hold_out
from app.evaluation.users import Case, predict_all

CANDIDATES: dict[str, tuple[float, ...]] = {
    "noise": (0.15, 0.22, 0.3, 0.42, 0.55, 0.7, 0.9),
    "source_variance": (0.12, 0.2, 0.33, 0.5, 0.7, 1.0),
    "taste_variance": (0.0, 0.02, 0.045, 0.085, 0.14, 0.2, 0.3),
    "neighbors": (10, 20, 40, 80),
    "shrinkage": (30.0, 100.0, 300.0, 1000.0),
    "spread": (0.6, 0.8, 0.9, 0.95),
}
PICK_CANDIDATES: dict[str, tuple[float, ...]] = {
    "pick_ridge": (15.0, 50.0, 150.0, 500.0, 1500.0),
    "pick_neighbors": (50, 100, 200),
}
_VALIDATED_USERS = 3000
_VALIDATED_CASES = 5000
_VALIDATION_CUT = 0.9
# A smaller relative gain is more likely the split's luck than the constant's merit.
_MIN_GAIN = 2e-4
_MIN_REPLAYED_GAIN = 1e-3
_MIN_NDCG_GAIN = 0.02


@dataclass(frozen=True)
class Tuned:
    changes: dict[str, float]
    validation_ratings: int
    rmse_before: float
    rmse_after: float
    ndcg: tuple[float, float] | None = None
    """Before and after, in a replay."""


def tune(
    ratings: Log,
    contents: Contents,
    start: DefaultConfig,
    seed: int,
    progress: Progress = no_progress,
) -> Tuned:
    split = replace(hold_out(ratings, f"validation {seed}"), contents=contents)
    split = split.sample_users(_VALIDATED_USERS)

    @cache
    def error(config: DefaultConfig) -> float:
        return rmse(
            predict_all(build_model(split.train, _without_ease(config)), split), split.truth
        )

    best = _walk(start, CANDIDATES, error, _MIN_GAIN, progress)
    return Tuned(_changes(start, best), len(split.truth), error(start), error(best))


def tune_by_time(
    ratings: Log, contents: Contents, start: DefaultConfig, progress: Progress = no_progress
) -> Tuned:
    """Tune on the last tenth before the replay's first cut, so that none of its cases is seen."""
    earlier = ratings.subset(rounds(ratings)[0].past)
    round_ = rounds(earlier, [_VALIDATION_CUT])[0].sample(_VALIDATED_CASES)
    past = earlier.subset(round_.past)

    @cache
    def error(config: DefaultConfig) -> float:
        model = build_model(past.without_times(), _without_ease(config))

        def errors(case: Case) -> Floats:
            return UserModel(model, case.observations).sfr.predict(case.items) - case.truth

        return rmse(np.concatenate(for_each_moment(model, round_, contents, errors)), np.zeros(1))

    @cache
    def ndcg(config: DefaultConfig) -> float:
        model = build_model(past, config)
        outcomes = for_each_moment(model, round_, contents, Orders(model, round_))
        return summarise(outcomes, relevant_from(ratings)).ndcg.get("recommendations", 0.0)

    best = _walk(start, CANDIDATES, error, _MIN_REPLAYED_GAIN, progress)
    best = _walk(best, PICK_CANDIDATES, lambda one: -ndcg(one), _MIN_NDCG_GAIN, progress)
    scores = ndcg(start), ndcg(best)
    return Tuned(_changes(start, best), len(round_.cases), error(start), error(best), scores)


def _walk(
    start: DefaultConfig,
    candidates: dict[str, tuple[float, ...]],
    loss: Callable[[DefaultConfig], float],
    min_gain: float,
    progress: Progress,
) -> DefaultConfig:
    """Move each constant in turn up or down its candidates for as long as the loss falls."""
    best = start
    for done, (name, values) in enumerate(candidates.items()):
        progress("tuning", done / len(candidates))
        current = getattr(start, name)
        above = [value for value in values if value > current]
        below = [value for value in reversed(values) if value < current]
        for direction in (above, below):
            for value in direction:
                candidate = best.model_copy(update={name: value})
                if loss(candidate) >= loss(best) - min_gain * abs(loss(best)):
                    break
                best = candidate
    return best


def _without_ease(config: DefaultConfig) -> DefaultConfig:
    """A config with the smallest EASE, which takes time to fit and has no part in a rating."""
    return config.model_copy(update={"pick_neighbors": 1})


def _changes(start: DefaultConfig, best: DefaultConfig) -> dict[str, float]:
    return {name: value for name, value in best if value != getattr(start, name)}
