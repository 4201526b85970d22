"""Choosing the default profile's constants on a validation split."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

from app.core.config import DefaultConfig
from app.core.interactions.log import Log
from app.core.kernels.runner import Progress, no_progress
from app.evaluation import protocol, recommenders, splitters
from app.evaluation.folds import Catalog, Fold
from app.evaluation.loop import cross_validate
from app.evaluation.metrics import rmse, row_gains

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


@dataclass(frozen=True)
class Tuned:
    changes: dict[str, float]
    validation_ratings: int
    rmse_before: float
    rmse_after: float
    ndcg: tuple[float, float] | None = None
    """Before and after, in a replay."""


def tune(
    log: Log, catalog: Catalog, start: DefaultConfig, seed: int, progress: Progress = no_progress
) -> Tuned:
    fold = splitters.hold_out(log, catalog, f"validation {seed}")
    fold = fold.sample_cases(protocol.CONFIG.tuning_users)
    error = cache(partial(_rmse, fold))
    best = _walk(start, CANDIDATES, error, protocol.CONFIG.min_rmse_gain, progress)
    return Tuned(_changes(start, best), len(fold.truth), error(start), error(best))


def tune_by_time(
    log: Log, catalog: Catalog, start: DefaultConfig, progress: Progress = no_progress
) -> Tuned:
    """Tune on the last tenth before the replay's first cut, so that none of its cases is seen."""
    config = protocol.CONFIG
    earlier = next(splitters.replay(log, catalog)).train
    fold = next(splitters.replay(earlier, catalog, [config.tuning_cut]))
    fold = fold.sample_rows(config.tuning_test_rows)
    error, ndcg = cache(partial(_rmse, fold)), cache(partial(_ndcg, fold))
    best = _walk(start, CANDIDATES, error, config.min_replayed_rmse_gain, progress)
    best = _walk(best, PICK_CANDIDATES, lambda one: -ndcg(one), config.min_ndcg_gain, progress)
    scores = ndcg(start), ndcg(best)
    return Tuned(_changes(start, best), len(fold.truth), error(start), error(best), scores)


def _rmse(fold: Fold, config: DefaultConfig) -> float:
    # EASE, series and the signals of time are slow to fit, and have no part in a predicted rating.
    config = config.model_copy(update={"pick_neighbors": 1})
    fold = replace(fold, train=fold.train.without_times(), catalog=Catalog(fold.catalog.features))
    results = cross_validate([fold], {"sfr": recommenders.sfr}, config)
    return rmse(results.column("sfr"), results.truth)


def _ndcg(fold: Fold, config: DefaultConfig) -> float:
    results = cross_validate([fold], {"lists": recommenders.recommendations}, config)
    gains = row_gains(results, "lists")[results.relevant]
    return float(gains.mean()) if len(gains) else 0.0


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


def _changes(start: DefaultConfig, best: DefaultConfig) -> dict[str, float]:
    return {name: value for name, value in best if value != getattr(start, name)}
