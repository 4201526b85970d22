"""Figures from a table of results. `name` is always that of a recommender in the table."""

import numpy as np
from pydantic import BaseModel

from app.core.kernels.arrays import Floats, Indices
from app.evaluation.protocol import LENGTH
from app.evaluation.results import Result, Results


class RankingQuality(BaseModel):
    """Means over the cases that have a relevant item."""

    users: int
    ndcg: float
    recall: float
    catalog_coverage: float


def rmse(predicted: Floats, truth: Floats) -> float:
    return float(np.sqrt(np.mean((predicted - truth) ** 2)))


def absolute_error(result: Result, name: str) -> float:
    """The sum over those of a case's test rows that are ratings."""
    return float(np.nansum(abs(result.answers[name] - result.truth)))


def hits(result: Result, name: str) -> int:
    """The number of a case's relevant test rows that are in the top ten."""
    return int(np.count_nonzero(gains(result, name)[result.relevant]))


def gains(result: Result, name: str) -> Floats:
    """For each test row of a case, the nDCG@10 if it were the only relevant one."""
    top = result.answers[name][:LENGTH]
    return np.asarray((result.items[:, None] == top) @ _discounts(np.arange(len(top))))


def row_gains(results: Results, name: str) -> Floats:
    """The `gains` of all test rows."""
    return np.concatenate([gains(one, name) for one in results])


def places(result: Result, name: str, length: int) -> Indices:
    """Where the relevant items are among the first `length` of a list, counted from 0."""
    top = result.answers[name][:length]
    return np.flatnonzero((top[:, None] == result.items[result.relevant]).any(axis=1))


def ndcg(result: Result, name: str, length: int = LENGTH) -> float:
    ideal = np.arange(min(int(result.relevant.sum()), length))
    return float(_discounts(places(result, name, length)).sum() / _discounts(ideal).sum())


def recall(result: Result, name: str, length: int = LENGTH) -> float:
    return len(places(result, name, length)) / int(result.relevant.sum())


def reciprocal_rank(result: Result, name: str, length: int) -> float:
    found = places(result, name, length)
    return 1 / (1 + int(found[0])) if len(found) else 0.0


def ranking_quality(
    results: Results, name: str, catalog_size: int, length: int = LENGTH
) -> RankingQuality:
    judged = [one for one in results if one.relevant.any()]
    listed = {item for one in judged for item in one.answers[name][:length].tolist()}
    return RankingQuality(
        users=len(judged),
        ndcg=sum(ndcg(one, name, length) for one in judged) / (len(judged) or 1),
        recall=sum(recall(one, name, length) for one in judged) / (len(judged) or 1),
        catalog_coverage=len(listed) / catalog_size,
    )


def _discounts(places: Indices) -> Floats:
    return np.asarray(1 / np.log2(places + 2))
