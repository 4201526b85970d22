"""Whether a user's few centers carry their taste, hold up on held-out ratings, and stay put."""

from dataclasses import dataclass

import numpy as np
from pydantic import BaseModel

from app.core.interactions.history import History
from app.core.kernels.arrays import Floats
from app.core.model import Model
from app.core.recovery.centers import Interests
from app.core.user import UserModel
from app.evaluation.accuracy import rmse
from app.evaluation.users import Case


class CenterQuality(BaseModel):
    """`carry` is the share of SFR's gain in squared error over its baseline that centers keep.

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


@dataclass(frozen=True)
class UserCenters:
    """One entry for each of a user's centers, strongest first."""

    discovered: list[bool]
    kept: list[bool]


def try_centers(model: Model, interests: Interests | None, case: Case) -> UserCenters:
    if interests is None:
        return UserCenters([], [])
    observations, nodes = case.observations, interests.nodes
    discovered = (~observations.rated[nodes]).tolist()
    new = np.flatnonzero(~observations.rated[observations.nodes_of(case.items)])[:1]
    # Exact sources would need a second dense solve, and make no claim to be steady.
    if model.config.profile == "paper" or not len(new):
        return UserCenters(discovered, [])
    ratings = observations.pairs[: len(observations.items)] + History.of_ratings(
        case.items[new], case.truth[new]
    )
    more = model.observations(ratings, observations.links)
    after = UserModel(model, more).interests
    assert after is not None
    return UserCenters(discovered, np.isin(nodes, after.nodes).tolist())


def measure_centers(
    users: list[UserCenters], baseline: Floats, centers: Floats, whole: Floats, truth: Floats
) -> CenterQuality:
    """From each test rating's prediction by SFR's baseline, by the centers, and by all of SFR."""
    without, cut, full = (rmse(predicted, truth) for predicted in (baseline, centers, whole))
    counts = [len(user.discovered) for user in users]
    return CenterQuality(
        rmse=cut,
        baseline_rmse=without,
        carry=(without**2 - cut**2) / (without**2 - full**2) if full < without else None,
        mean_count=float(np.mean(counts)),
        count_quartiles=np.percentile(counts, [25, 50, 75]).tolist(),
        discovered_share=_mean([one for user in users for one in user.discovered]),
        kept_share=_mean([one for user in users for one in user.kept]),
        strongest_kept_share=_mean([user.kept[0] for user in users if user.kept]),
    )


def center_outcome(residuals: Floats) -> CenterOutcome:
    return CenterOutcome(count=len(residuals), mean_above_baseline=_mean(residuals.tolist()))


def _mean(values: list[bool] | list[float]) -> float | None:
    return sum(values) / len(values) if values else None
