"""Whether a user's few centers carry their taste, hold up on held-out ratings, and stay put."""

import numpy as np
from pydantic import BaseModel

from app.core.interactions.history import History
from app.core.kernels.arrays import Floats, Mask
from app.core.user import UserModel
from app.evaluation import protocol
from app.evaluation.cases import Case, Recommender
from app.evaluation.metrics import rmse
from app.evaluation.results import Results


class CenterQuality(BaseModel):
    """How well the interest centers sum up a taste, and how stable they are.

    `carry` is the share of SFR's gain in squared error over its baseline that centers keep.

    That baseline is `μ + b_item` and the bias features. The last two figures say how many centers,
    and how many strongest ones, are still centers once one held-out rating is added.
    """

    rmse: float
    baseline_rmse: float
    carry: float | None
    mean_count: float
    count_quartiles: list[float]
    discovered_share: float | None
    kept_share: float | None
    strongest_kept_share: float | None


class CenterOutcome(BaseModel):
    """How discovered centers were rated, where held out, against the user's baseline."""

    count: int
    mean_above_baseline: float | None


def _usual(case: Case) -> Floats:
    """Each test row's prediction by SFR's baseline."""
    observations, interests = case.observations, case.user.interests
    if interests is None:
        return case.user.sfr.predict(case.items)
    usual = interests.recovery.usual[observations.nodes_of(case.items)]
    return usual.clip(observations.scale.low, observations.scale.high)


def _polarity(case: Case) -> Floats:
    """For each test row, 1 or -1 if it is among the strongest discovered centers of that sign."""
    polarity = np.zeros(len(case.items))
    if interests := case.user.interests:
        for sign in (1, -1):
            nodes = interests.nodes[_discovered(case) & (sign * interests.strengths > 0)]
            polarity[np.isin(case.items, nodes[: protocol.CONFIG.centers_per_polarity])] = sign
    return polarity


def _discovered(case: Case) -> Mask:
    """For each of the user's centers, strongest first, whether they have not rated it."""
    interests = case.user.interests
    return ~case.observations.rated[interests.nodes] if interests else np.zeros(0, np.bool_)


def _kept(case: Case) -> Mask:
    """For each of the user's centers, whether it still is one after one more rating."""
    observations, interests, model = case.observations, case.user.interests, case.model
    new = np.flatnonzero(~observations.rated[observations.nodes_of(case.items)])[:1]
    # Exact sources would need a second dense solve, and make no claim to be steady.
    if interests is None or model.config.profile == "paper" or not len(new):
        return np.zeros(0, np.bool_)
    ratings = observations.pairs[: len(observations.items)]
    ratings += History.of_ratings(case.items[new], case.truth[new])
    after = UserModel(model, model.observations(ratings, observations.links)).interests
    assert after is not None
    return np.isin(interests.nodes, after.nodes)


CENTER_COLUMNS: dict[str, Recommender] = {
    "usual": _usual,
    "polarity": _polarity,
    "discovered": _discovered,
    "kept": _kept,
}
"""What the figures below need in the results, beside `sfr`, `centers` and `baseline`."""


def measure_centers(results: Results) -> CenterQuality:
    without, cut, full = (
        rmse(results.column(name), results.truth) for name in ("usual", "centers", "sfr")
    )
    counts = [len(one.answers["discovered"]) for one in results]
    strongest_kept = np.concatenate([one.answers["kept"][:1] for one in results])
    return CenterQuality(
        rmse=cut,
        baseline_rmse=without,
        carry=(without**2 - cut**2) / (without**2 - full**2) if full < without else None,
        mean_count=float(np.mean(counts)),
        count_quartiles=np.percentile(counts, [25, 50, 75]).tolist(),
        discovered_share=_mean(results.column("discovered")),
        kept_share=_mean(results.column("kept")),
        strongest_kept_share=_mean(strongest_kept),
    )


def center_outcome(results: Results, sign: int) -> CenterOutcome:
    residuals = (results.truth - results.column("baseline"))[results.column("polarity") == sign]
    return CenterOutcome(count=len(residuals), mean_above_baseline=_mean(residuals))


def _mean(values: Mask | Floats) -> float | None:
    return float(values.mean()) if len(values) else None
