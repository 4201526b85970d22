"""Choosing the default profile's constants on a validation split."""

from dataclasses import dataclass
from functools import cache

from app.core import DefaultConfig, Ratings, build_model
from app.core.kernels.runner import Progress, no_progress
from app.evaluation.accuracy import rmse
from app.evaluation.split import hold_out
from app.evaluation.users import predict_all

CANDIDATES: dict[str, tuple[float, ...]] = {
    "noise": (0.15, 0.22, 0.3, 0.42, 0.55, 0.7, 0.9),
    "source_variance": (0.12, 0.2, 0.33, 0.5, 0.7, 1.0),
    "taste_variance": (0.0, 0.03, 0.06, 0.12, 0.2, 0.3),
    "neighbors": (10, 20, 40, 80),
    "shrinkage": (30.0, 100.0, 300.0, 1000.0),
    "spread": (0.6, 0.8, 0.9, 0.95),
}
_VALIDATED_USERS = 3000
# A smaller relative gain is more likely the split's luck than the constant's merit.
_MIN_GAIN = 2e-4


@dataclass(frozen=True)
class Tuned:
    changes: dict[str, float]
    validation_ratings: int
    rmse_before: float
    rmse_after: float


def tune(
    ratings: Ratings, start: DefaultConfig, seed: int, progress: Progress = no_progress
) -> Tuned:
    """Walk each constant in turn up or down its candidates for as long as the error falls."""
    split = hold_out(ratings, f"validation {seed}").sample_users(_VALIDATED_USERS)

    @cache
    def error(config: DefaultConfig) -> float:
        without_picks = config.model_copy(update={"pick_neighbors": 1})
        return rmse(predict_all(build_model(split.train, without_picks), split), split.truth)

    best = start
    for done, (name, values) in enumerate(CANDIDATES.items()):
        progress("tuning", done / len(CANDIDATES))
        current = getattr(start, name)
        above = [value for value in values if value > current]
        below = [value for value in reversed(values) if value < current]
        for direction in (above, below):
            for value in direction:
                candidate = best.model_copy(update={name: value})
                if error(candidate) > error(best) * (1 - _MIN_GAIN):
                    break
                best = candidate
    changes = {name: value for name, value in best if value != getattr(start, name)}
    return Tuned(changes, len(split.truth), error(start), error(best))
