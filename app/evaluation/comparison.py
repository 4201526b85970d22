"""SFR beside the best simple alternative on the same cases, with the margin of the difference."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
from pydantic import BaseModel, field_serializer
from scipy.special import stdtrit

from app.core.kernels.arrays import Floats
from app.evaluation import metrics, protocol
from app.evaluation.results import Results

Outcome = Literal["better", "worse", "no_clear_difference", "too_few_users"]


@dataclass(frozen=True)
class Lengths:
    """A range of history lengths, with both ends included. The last may be infinite."""

    least: float
    most: float

    def __str__(self) -> str:
        if self.most == np.inf:
            return f"{self.least:g} or more"
        return f"{self.least:g}" if self.least == self.most else f"{self.least:g} to {self.most:g}"


class Trial(NamedTuple):
    """What the answers to one case scored, summed over its test `rows`."""

    user_id: str
    history_length: int
    """The number of items that the user was known by."""
    rows: int
    sfr: float
    alternatives: Mapping[str, float]


class Comparison(BaseModel):
    """Means over the test rows, which `cases` counts.

    The true `sfr - simple` is within `margin` at 95% confidence.
    """

    users: int
    cases: int
    alternative: str
    sfr: float
    simple: float
    margin: float | None
    result: Outcome


class Finding(BaseModel):
    all: Comparison
    by_history: dict[Lengths, Comparison]

    @field_serializer("by_history")
    def _by_label(self, groups: dict[Lengths, Comparison]) -> dict[str, Comparison]:
        return {str(lengths): one for lengths, one in groups.items()}


def compare_lists(results: Results, name: str, alternatives: Sequence[str]) -> Finding | None:
    """Compare one of SFR's lists with simple ones, by the relevant test rows in the top ten."""
    return compare(
        Trial(
            one.user_id,
            one.history_length,
            int(one.relevant.sum()),
            metrics.hits(one, name),
            {other: metrics.hits(one, other) for other in alternatives},
        )
        for one in results
    )


def compare_ratings(results: Results) -> Finding | None:
    """Compare `sfr` with `baseline` and `user_mean`, by the absolute error."""
    trials = (
        Trial(
            one.user_id,
            one.history_length,
            int(np.count_nonzero(~np.isnan(one.truth))),
            metrics.absolute_error(one, "sfr"),
            {other: metrics.absolute_error(one, other) for other in ("baseline", "user_mean")},
        )
        for one in results
    )
    return compare(trials, lower_wins=True)


def compare(trials: Iterable[Trial], *, lower_wins: bool = False) -> Finding | None:
    """The comparison over all trials and by history length; None if no trial has a test row."""
    if not (counted := [one for one in trials if one.rows]):
        return None
    groups = {}
    for start, end in pairwise([*protocol.CONFIG.history_groups, np.inf]):
        if group := [one for one in counted if start <= one.history_length < end]:
            groups[Lengths(start, end - 1)] = _compared(group, lower_wins)
    return Finding(all=_compared(counted, lower_wins), by_history=groups)


def _compared(trials: Sequence[Trial], lower_wins: bool) -> Comparison:
    """A paired t interval, clustered by user, since one user's cases are not independent."""
    _, users = np.unique(np.array([one.user_id for one in trials], object), return_inverse=True)

    def per_user(values: Iterable[float]) -> Floats:
        return np.bincount(users, list(values)).astype(np.float64)

    cases, sfr = per_user(one.rows for one in trials), per_user(one.sfr for one in trials)
    others = {x: per_user(one.alternatives[x] for one in trials) for x in trials[0].alternatives}
    best = (min if lower_wins else max)(others, key=lambda name: others[name].sum())
    count, total, differences = len(cases), cases.sum(), sfr - others[best]
    difference = differences.sum() / total
    result: Outcome = "too_few_users"
    margin = None
    if count >= protocol.CONFIG.min_users:
        error = np.sqrt(np.sum((differences - difference * cases) ** 2) * count / (count - 1))
        margin = float(stdtrit(count - 1, (1 + protocol.CONFIG.confidence) / 2) * error / total)
        result = "better" if (difference < 0) == lower_wins else "worse"
        if abs(difference) <= margin + protocol.CONFIG.rounding:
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
