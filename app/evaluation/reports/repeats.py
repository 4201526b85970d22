"""How well a list that may repeat items foretells the next order, or the next click."""

from typing import Literal

import numpy as np
from pydantic import BaseModel

from app.core.config import Config
from app.core.interactions.log import Log
from app.core.interactions.rows import VIEW
from app.core.kernels.runner import Progress, no_progress
from app.evaluation import metrics, recommenders, splitters
from app.evaluation.cases import Recommender
from app.evaluation.comparison import Finding, compare_lists
from app.evaluation.folds import Catalog, Fold
from app.evaluation.loop import cross_validate
from app.evaluation.protocol import LENGTH, LONG
from app.evaluation.render import Section
from app.evaluation.results import Results

_ORDERS = {
    "include": "recommendations, repeats=include",
    "own_first": "their own items first",
    "exclude": "recommendations",
}


class NextQuality(BaseModel):
    ndcg: float
    """At 10; the others are at 20."""
    hit_rate: float
    mrr: float


class Repeats(BaseModel):
    task: Literal["next_order", "next_click"]
    cases: int
    repeated_share: float
    """Of the wanted items, those that the user had before."""
    orders: dict[str, NextQuality]
    hits: Finding | None
    """The top-ten hit rate of `repeats=include`, beside that of the user's own items first."""


def evaluate_repeats(
    log: Log,
    sessions: Log | None,
    catalog: Catalog,
    config: Config,
    progress: Progress = no_progress,
) -> Repeats | None:
    """Measure the lists that may repeat items; None without times, or without repeats.

    `sessions` are the events of a test file, if there is one.
    """
    if (fold := _split(log, sessions, catalog)) is None:
        return None
    own_first = (
        recommenders.own_most_frequent_first if fold.by_day else recommenders.own_latest_first
    )
    asked: dict[str, Recommender] = {
        "include": recommenders.recommendations_with_repeats,
        "own_first": own_first,
        "exclude": recommenders.recommendations,
        "had_before": lambda case: np.isin(case.items, case.answer(recommenders.own_items)),
    }
    results = cross_validate([fold], asked, config, progress, LONG)
    return Repeats(
        task="next_order" if fold.by_day else "next_click",
        cases=len(results),
        repeated_share=float(results.column("had_before").mean()),
        orders={name: _quality(results, name) for name in _ORDERS},
        hits=compare_lists(results, "include", ["own_first"]),
    )


def _split(log: Log, sessions: Log | None, catalog: Catalog) -> Fold | None:
    tested = log if sessions is None else sessions
    if tested.times is None or not tested.is_repeat.any():
        return None
    has_orders = (log.is_repeat & (log.kinds != VIEW)).any()
    if has_orders and sessions is None and not log.has_ordinal_times:
        return splitters.next_order(log, catalog)
    return splitters.next_click(log, catalog, sessions)


def _quality(results: Results, name: str) -> NextQuality:
    reciprocal_ranks = np.array([metrics.reciprocal_rank(one, name, LONG) for one in results])
    return NextQuality(
        ndcg=float(np.mean([metrics.ndcg(one, name) for one in results])),
        hit_rate=float(np.mean(reciprocal_ranks > 0)),
        mrr=float(reciprocal_ranks.mean()),
    )


def repeat_sections(report: Repeats | None) -> list[Section]:
    if report is None:
        return []
    title, cases = {
        "next_order": ("The next order", "users' first day of likes and uses after the cut"),
        "next_click": ("The next click", "held-out events that follow another of their user's"),
    }[report.task]
    rows = (
        [_ORDERS[name], f"{one.ndcg:.4f}", f"{one.hit_rate:.4f}", f"{one.mrr:.4f}"]
        for name, one in report.orders.items()
    )
    text = (
        f"The cases are {report.cases:,} {cases}. Of the items in them, the user had met "
        f"{report.repeated_share:.0%} before."
    )
    return [Section(title, text, [["order", f"nDCG@{LENGTH}", f"HR@{LONG}", f"MRR@{LONG}"], *rows])]
