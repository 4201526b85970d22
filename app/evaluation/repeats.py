"""How well a list that may repeat items foretells the next order, or the next click."""

import zlib
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import BaseModel

from app.core.build import build_model
from app.core.config import Config
from app.core.interactions.log import Log
from app.core.interactions.occasions import RETRY_SECONDS, days_of
from app.core.interactions.rows import VIEW, undated_first
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.runner import Progress, Runner, no_progress
from app.core.model import Model
from app.core.ranking.feedback import Feedback
from app.core.user import UserModel
from app.evaluation.comparison import Finding, Trial, compare
from app.evaluation.ranking import LENGTH, LONG, hit_trial, judge_list, top_of
from app.evaluation.render import Section
from app.evaluation.replay import MAX_CASES, Round, for_each_moment
from app.evaluation.users import Case

_CUT = 0.9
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
    log: Log, test: Log | None, config: Config, progress: Progress = no_progress
) -> Repeats | None:
    """None without times, or without repeats. A `test` log holds sessions of their own."""
    held = log if test is None else test
    if held.times is None or not held.is_repeat.any():
        return None
    if test is not None:
        round_ = _next_clicks(test, np.zeros(len(test), np.bool_))
    elif log.has_ordinal_times:
        is_kept = np.array([zlib.crc32(one.encode()) % 10 > 0 for one in log.user_ids])
        round_ = _next_clicks(log, is_kept[log.users]).sample(MAX_CASES)
    else:
        past = ~(held.times >= np.nanquantile(held.times, _CUT))
        has_orders = (log.is_repeat & (held.kinds != VIEW)).any()
        round_ = (
            _next_orders(log, past) if has_orders else _next_clicks(log, past).sample(MAX_CASES)
        )
    train = log.subset(round_.past) if test is None else log
    if (
        log.has_ordinal_times
    ):  # As seconds, the steps would be so close that each repeat seemed a retry.
        train = replace(train, times=train.known_times * 2 * RETRY_SECONDS)
    if not (len(round_.cases) and len(train)):
        return None
    model = build_model(train.as_stored(), config, runner=Runner(progress=progress))
    found = for_each_moment(model, round_, {}, lambda x: _judge(model, x, round_.by_day), progress)
    figures, were_had, trials = zip(*found, strict=True)
    means = np.mean(figures, axis=0).tolist()
    return Repeats(
        task="next_order" if round_.by_day else "next_click",
        cases=len(found),
        repeated_share=float(np.concatenate(were_had).mean()),
        orders={
            name: NextQuality(ndcg=ndcg, hit_rate=hit_rate, mrr=mrr)
            for name, (ndcg, hit_rate, mrr) in zip(_ORDERS, means, strict=True)
        },
        hits=compare(trials),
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


def _next_orders(log: Log, past: Mask) -> Round:
    """Each user who is known from the past wants what they chose on their first day after it."""
    later = np.flatnonzero(~past & log.likes & np.isin(log.users, log.users[past]))
    days, first = days_of(log.known_times[later]), np.full(len(log.user_ids), np.inf)
    np.minimum.at(first, log.users[later], days)
    return Round(log, past, later[days == first[log.users[later]]], by_day=True)


def _next_clicks(log: Log, past: Mask) -> Round:
    first = np.full(len(log.user_ids), np.inf)
    np.fmin.at(first, log.users, log.known_times)
    is_wanted = log.likes | (log.kinds == VIEW)
    return Round(
        log, past, np.flatnonzero(~past & is_wanted & (log.known_times > first[log.users]))
    )


def _judge(model: Model, case: Case, by_count: bool) -> tuple[Floats, Mask, Trial]:
    """The three figures of each order, which wanted items the user had before, and the hits."""
    user, (items, at) = (
        UserModel(model, case.observations),
        np.unique(case.items, return_index=True),
    )
    case = replace(case, positions=case.positions[at], items=items, truth=case.truth[at])
    usual, own = top_of(user.recommender(), case, LONG), _own(Feedback(case.observations), by_count)
    lists = (
        top_of(user.recommender(repeats=True), case, LONG),
        np.append(own, usual[~np.isin(usual, own)])[:LONG],
        usual,
    )
    figures, judged = [], [judge_list(top, case) for top in lists]
    for top, one in zip(lists, judged, strict=True):
        places = 1 + np.flatnonzero(np.isin(top, items))
        figures.append([one.ndcg if one else 0.0, len(places) > 0, (1 / places).max(initial=0)])
    return np.array(figures), np.isin(items, own), hit_trial(case, judged[0], own_first=judged[1])


def _own(feedback: Feedback, by_count: bool) -> Indices:
    """The user's items, the latest first; or `by_count`, the most often had."""
    repeatable = feedback.occasions
    latest = repeatable.items[np.argsort(-undated_first(repeatable.times), kind="stable")]
    items, places, counts = np.unique(latest, return_index=True, return_counts=True)
    return np.asarray(items[np.lexsort((places, -counts * by_count))])
