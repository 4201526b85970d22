"""SFR beside the best simple alternative on the same cases, with the margin of the difference."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from pydantic import BaseModel
from scipy.special import stdtrit

from app.core.kernels.arrays import Floats

CONFIDENCE = 0.95
MIN_USERS = 20
"""With fewer, the margin itself is too uncertain to tell a winner by."""
# Without a history SFR is the baseline but for rounding, which must not pass for a lead.
_ROUNDING = 1e-6
_HISTORY_STARTS = (0, 1, 4, 11, 51)

Result = Literal["better", "worse", "no_clear_difference", "too_few_users"]


class Trial(NamedTuple):
    """One answer to one user, and what it scored, summed over its `cases`."""

    user: int
    history_length: int
    """The number of items that the user was known by."""
    cases: int
    sfr: float
    alternatives: Mapping[str, float]


class Comparison(BaseModel):
    """Means over the cases. The true `sfr - simple` is within `margin` at 95% confidence."""

    users: int
    cases: int
    alternative: str
    sfr: float
    simple: float
    margin: float | None
    result: Result


class Finding(BaseModel):
    all: Comparison
    by_history: dict[str, Comparison]
    """The comparison for each range of history lengths, with keys such as `4 to 10`."""


def error_trial(
    user: int, history_length: int, truth: Floats, sfr: Floats, alternatives: Mapping[str, Floats]
) -> Trial:
    """The absolute errors on those of a user's cases that are ratings."""
    errors = {name: float(np.nansum(abs(one - truth))) for name, one in alternatives.items()}
    cases = np.count_nonzero(~np.isnan(truth))
    return Trial(user, history_length, int(cases), float(np.nansum(abs(sfr - truth))), errors)


def compare(trials: Iterable[Trial], *, lower_wins: bool = False) -> Finding | None:
    """The comparison over all trials and by history length; None if no trial has a case."""
    if not (counted := [one for one in trials if one.cases]):
        return None
    groups = {}
    for low, end in pairwise([*_HISTORY_STARTS, np.inf]):
        name = f"{low} or more" if end == np.inf else f"{low} to {end - 1}" if low else "0"
        if group := [one for one in counted if low <= one.history_length < end]:
            groups[name] = _compared(group, lower_wins)
    return Finding(all=_compared(counted, lower_wins), by_history=groups)


def _compared(trials: Sequence[Trial], lower_wins: bool) -> Comparison:
    """A paired t interval, clustered by user, since one user's cases are not independent."""
    _, users = np.unique([one.user for one in trials], return_inverse=True)

    def per_user(values: Iterable[float]) -> Floats:
        return np.bincount(users, list(values)).astype(np.float64)

    cases, sfr = per_user(one.cases for one in trials), per_user(one.sfr for one in trials)
    others = {x: per_user(one.alternatives[x] for one in trials) for x in trials[0].alternatives}
    best = (min if lower_wins else max)(others, key=lambda name: others[name].sum())
    count, total, differences = len(cases), cases.sum(), sfr - others[best]
    difference = differences.sum() / total
    result: Result = "too_few_users"
    margin = None
    if count >= MIN_USERS:
        error = np.sqrt(np.sum((differences - difference * cases) ** 2) * count / (count - 1))
        margin = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2) * error / total)
        result = "better" if (difference < 0) == lower_wins else "worse"
        if abs(difference) <= margin + _ROUNDING:
            result = "no_clear_difference"
    return Comparison(
        users=count,
        cases=int(total),
        alternative=best,
        sfr=sfr.sum() / total,
        simple=others[best].sum() / total,
        margin=margin,
        result=result,
    )
