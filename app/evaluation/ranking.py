"""How good the top of a list is, with all of a user's unrated items ranked."""

from dataclasses import dataclass

import numpy as np
from pydantic import BaseModel

from app.core.kernels.arrays import Floats, Indices
from app.core.kernels.selection import largest
from app.core.ranking.pipeline import Selection, rank
from app.core.ranking.retrieval import Scorer
from app.evaluation.comparison import Trial
from app.evaluation.users import Case

LENGTH = 10
LONG = 20
"""The length that results on events are published at."""
_DISCOUNTS = 1 / np.log2(np.arange(LONG) + 2)

Order = Scorer | Floats
"""A scorer, or a score for each item and a last one for unknown items, which are not ranked."""


class RankingQuality(BaseModel):
    users: int
    ndcg: float
    recall: float
    catalog_coverage: float


@dataclass(frozen=True)
class Judged:
    top: Indices
    ndcg: float
    hits: int
    relevant: int

    @property
    def recall(self) -> float:
        return self.hits / self.relevant


def top_of(order: Order, case: Case, length: int = LENGTH) -> Indices:
    """The first items that the user has not consumed. A scorer is ranked as a request would be."""
    if isinstance(order, Scorer):
        return rank(
            order, Selection(np.ones(case.observations.links.size - 1, np.bool_), length)
        ).items
    left, consumed = order[:-1].astype(np.float64), case.observations.consumed
    left[consumed[consumed < len(left)]] = -np.inf
    return largest(left, length)


def gains(order: Order, case: Case) -> Floats:
    """For each test item, the nDCG if it were the only relevant one."""
    top = top_of(order, case)
    return np.asarray((case.items[:, None] == top) @ _DISCOUNTS[: len(top)])


def judge(order: Order, case: Case, length: int = LENGTH) -> Judged | None:
    """The nDCG and recall of one user's list; None if nothing relevant is held out."""
    return judge_list(top_of(order, case, length), case, length) if len(_relevant(case)) else None


def judge_list(top: Indices, case: Case, length: int = LENGTH) -> Judged | None:
    """The same for a list that is already ranked."""
    if not len(relevant := _relevant(case)):
        return None
    hits = np.isin(top[:length], relevant)
    ndcg = _DISCOUNTS[: len(hits)] @ hits / _DISCOUNTS[: min(len(relevant), length)].sum()
    return Judged(top[:length], float(ndcg), int(hits.sum()), len(relevant))


def hit_trial(case: Case, sfr: Judged | None, **alternatives: Judged | None) -> Trial:
    """The hits of SFR's list and of the simple ones, for a verdict."""
    hits = {name: one.hits for name, one in alternatives.items() if one}
    return Trial(
        case.user, case.history_length, *((sfr.relevant, sfr.hits) if sfr else (0, 0)), hits
    )


def _relevant(case: Case) -> Indices:
    return case.items[~(case.truth < case.observations.scale.top_quarter)]


def summarise(judgements: list[Judged | None], catalog_size: int) -> RankingQuality:
    lists = [one for one in judgements if one]
    return RankingQuality(
        users=len(lists),
        ndcg=sum(one.ndcg for one in lists) / (len(lists) or 1),
        recall=sum(one.recall for one in lists) / (len(lists) or 1),
        catalog_coverage=len({item for one in lists for item in one.top.tolist()}) / catalog_size,
    )
