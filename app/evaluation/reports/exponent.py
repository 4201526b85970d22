"""The paper's open question: what `p` does to the error and to the number of sources."""

from dataclasses import replace

import numpy as np
from pydantic import BaseModel

from app.core.kernels.arrays import Floats
from app.core.kernels.runner import Progress
from app.core.model import Model
from app.core.paper.sources import significant_sources
from app.core.recovery.estimate import Recovery
from app.evaluation import protocol, recommenders
from app.evaluation.cases import Case, Served
from app.evaluation.folds import Fold
from app.evaluation.loop import ask
from app.evaluation.metrics import rmse


class ExponentEffect(BaseModel):
    """The error and the sparsity under one exponent `p`. Sparsity is the median user's."""

    p: float
    users: int
    rmse: float
    sources: float
    effective_sources: float
    top_ten_share: float


def vary_exponent(model: Model, fold: Fold, progress: Progress) -> list[ExponentEffect]:
    config = protocol.CONFIG
    is_paper = model.config.profile == "paper"
    sample = fold.sample_cases(config.paper_exponent_users if is_paper else config.exponent_users)
    return [_measure(model, p, sample, progress) for p in config.exponents]


def _measure(model: Model, p: float, fold: Fold, progress: Progress) -> ExponentEffect:
    served = Served(replace(model, config=model.config.model_copy(update={"p": p})), fold)
    results = ask(served, fold, {"sfr": recommenders.sfr, "sparsity": _sparsity}, progress)
    sparsities = [one.answers["sparsity"] for one in results if len(one.answers["sparsity"])]
    sources, effective, share = np.median(sparsities or [np.zeros(3)], axis=0)
    return ExponentEffect(
        p=p,
        users=len(results),
        rmse=rmse(results.column("sfr"), results.truth),
        sources=sources,
        effective_sources=effective,
        top_ten_share=share,
    )


def _sparsity(case: Case) -> Floats:
    """The number of significant sources, `(Σs²)²/Σs⁴`, and the ten largest's part of `Σs²`.

    It is empty for a user without sources.
    """
    recovery = case.user.sfr
    if not isinstance(recovery, Recovery):
        return np.empty(0)
    if not (count := np.count_nonzero(significant_sources(recovery))):
        return np.empty(0)
    shares = np.sort(recovery.sources**2) / np.sum(recovery.sources**2)
    return np.array([count, 1 / np.sum(shares**2), shares[-10:].sum()])
