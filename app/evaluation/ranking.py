"""How good the top of a list is, with all of a user's unrated items ranked."""

from dataclasses import dataclass

import numpy as np
from pydantic import BaseModel

from app.core.kernels.arrays import Floats, Indices
from app.core.kernels.selection import largest
from app.evaluation.users import Case

LENGTH = 10
LONG = 20
"""The length that results on events are published at."""
_DISCOUNTS = 1 / np.log2(np.arange(LONG) + 2)


class RankingQuality(BaseModel):
    users: int
    ndcg: float
    recall: float
    catalog_coverage: float


@dataclass(frozen=True)
class Judged:
    top: Indices
    ndcg: float
    recall: float


def top_of(scores: Floats, case: Case, length: int = LENGTH) -> Indices:
    """The last of the scores stands for items that are in no catalog, which are not ranked."""
    left, spent = scores[:-1].astype(np.float64), case.seen.spent
    left[spent[spent < len(left)]] = -np.inf
    return largest(left, length)


def gains(scores: Floats, case: Case) -> Floats:
    """For each test item, the nDCG if it were the only relevant one."""
    top = top_of(scores, case)
    return np.asarray((case.items[:, None] == top) @ _DISCOUNTS[: len(top)])


def judge(scores: Floats, case: Case, length: int = LENGTH) -> Judged | None:
    """None for a user with nothing relevant held out."""
    relevant = case.items[~(case.truth < case.seen.scale.top_quarter)]
    if not len(relevant):
        return None
    top = top_of(scores, case, length)
    hits = np.isin(top, relevant)
    ndcg = _DISCOUNTS[: len(top)] @ hits / _DISCOUNTS[: min(len(relevant), length)].sum()
    return Judged(top, float(ndcg), float(hits.sum() / len(relevant)))


def summarise(judgements: list[Judged | None], catalog_size: int) -> RankingQuality:
    lists = [one for one in judgements if one]
    return RankingQuality(
        users=len(lists),
        ndcg=sum(one.ndcg for one in lists) / (len(lists) or 1),
        recall=sum(one.recall for one in lists) / (len(lists) or 1),
        catalog_coverage=len({item for one in lists for item in one.top.tolist()}) / catalog_size,
    )
