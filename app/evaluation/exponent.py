"""The paper's open question: what `p` does to the error and to the number of sources."""

from dataclasses import replace

import numpy as np
from pydantic import BaseModel

from app.core.kernels.arrays import Floats
from app.core.kernels.runner import Progress
from app.core.model import Model
from app.core.paper.sources import significant_sources
from app.core.recovery.estimate import Recovery
from app.core.user import UserModel
from app.evaluation.accuracy import rmse
from app.evaluation.split import Split
from app.evaluation.users import Case, for_each_user, in_test_order

EXPONENTS = (0.1, 0.25, 0.5, 1.0, 1.5, 2.0)
SAMPLED_USERS = {"default": 1000, "paper": 100}


class ExponentEffect(BaseModel):
    """Both measures of sparsity are medians over the users."""

    p: float
    users: int
    rmse: float
    sources: float
    effective_sources: float
    top_ten_share: float


def vary_exponent(model: Model, split: Split, progress: Progress) -> list[ExponentEffect]:
    sample = split.sample_users(SAMPLED_USERS[model.config.profile])
    return [
        _measure(replace(model, config=model.config.model_copy(update={"p": p})), sample, progress)
        for p in EXPONENTS
    ]


def _measure(model: Model, sample: Split, progress: Progress) -> ExponentEffect:
    def ask(case: Case) -> tuple[Floats, tuple[float, float, float] | None]:
        estimate = UserModel(model, case.observations).sfr
        sparsity = _sparsity(estimate) if isinstance(estimate, Recovery) else None
        return estimate.predict(case.items), sparsity

    answers = for_each_user(model, sample, ask, f"trying p = {model.config.p:g}", progress)
    sparsities = [sparsity for _, sparsity in answers if sparsity] or [(0, 0, 0)]
    sources, effective, share = np.median(sparsities, axis=0)
    return ExponentEffect(
        p=model.config.p,
        users=len(answers),
        rmse=rmse(in_test_order(sample, [predicted for predicted, _ in answers]), sample.truth),
        sources=sources,
        effective_sources=effective,
        top_ten_share=share,
    )


def _sparsity(recovery: Recovery) -> tuple[float, float, float] | None:
    """The number of significant sources, `(Σs²)²/Σs⁴`, and the ten largest's part of `Σs²`."""
    count = np.count_nonzero(significant_sources(recovery))
    if not count:
        return None
    shares = np.sort(recovery.sources**2) / np.sum(recovery.sources**2)
    return float(count), float(1 / np.sum(shares**2)), float(shares[-10:].sum())
