"""The report of a replay: the service beside simpler orders, on new items and for light users."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import BaseModel

from app.core.config import Config
from app.core.interactions.log import Log
from app.core.interactions.rows import RATING
from app.core.kernels.runner import Progress, no_progress
from app.evaluation import protocol, recommenders, splitters
from app.evaluation.cases import Recommender
from app.evaluation.comparison import compare_lists, compare_ratings
from app.evaluation.folds import Catalog, Fold
from app.evaluation.loop import cross_validate
from app.evaluation.metrics import rmse, row_gains
from app.evaluation.render import Chart, Section
from app.evaluation.reports.new_items import NewItems, measure_new_items, new_items_section
from app.evaluation.reports.repeats import Repeats, repeat_sections
from app.evaluation.results import Results
from app.evaluation.verdict import Verdict

_FOR_VERDICT: dict[str, Recommender] = {
    "recommendations": recommenders.recommendations,
    "most_rated_lately": recommenders.most_rated_lately,
    "popularity": recommenders.popularity,
    "sfr": recommenders.sfr,
    "baseline": recommenders.baseline,
    "user_mean": recommenders.user_mean,
}
RECOMMENDERS = _FOR_VERDICT | {"time_blind": recommenders.time_blind}
LISTS = ("recommendations", "time_blind", "most_rated_lately", "popularity")


class Replayed(BaseModel):
    """The quality of a replay. `ndcg` is over the relevant cases, for each order."""

    cases: int
    relevant: int
    rmse: float | None
    baseline_rmse: float | None
    ndcg: dict[str, float]


class ReplayReport(BaseModel):
    verdict: Verdict
    config: dict[str, Any]
    scale: str
    ratings: int
    rounds: int
    next_item: bool
    """Whether the cases are the users' last ratings, since the times are only orders."""
    relevant_from: float
    all: Replayed
    on_new_items: Replayed
    light_users: dict[int, Replayed]
    """With each user known by only so many of their latest ratings."""
    new_items: NewItems | None
    repeats: Repeats | None = None


def evaluate_replay(
    log: Log, catalog: Catalog, config: Config, progress: Progress = no_progress
) -> tuple[ReplayReport, Results]:
    """The report, and the results of the users with their whole histories."""
    folds = _with_light_users(splitters.replay(log, catalog))
    everything = cross_validate(folds, RECOMMENDERS, config, progress)
    results = everything.with_history_limit(None)
    report = ReplayReport(
        verdict=_verdict(log, results),
        config=config.model_dump(),
        scale=str(log.scale),
        ratings=len(log.pairs),
        rounds=len({one.fold for one in results}),
        next_item=log.has_ordinal_times,
        relevant_from=splitters.replay_relevant_from(log),
        all=summarise(results),
        on_new_items=summarise(results, only_new=True),
        light_users={
            limit: summarise(everything.with_history_limit(limit))
            for limit in protocol.CONFIG.light_histories
        },
        new_items=measure_new_items(log.subset(log.kinds == RATING), catalog, config, progress),
    )
    return report, results


def replay_verdict(log: Log, catalog: Catalog, config: Config, progress: Progress) -> Verdict:
    """The verdict of `evaluate_replay`, without the work for the rest of its report."""
    folds = splitters.replay(log, catalog)
    return _verdict(log, cross_validate(folds, _FOR_VERDICT, config, progress))


def summarise(results: Results, *, only_new: bool = False) -> Replayed:
    """The quality of the answers of `RECOMMENDERS`."""
    if not results:
        return Replayed(cases=0, relevant=0, rmse=None, baseline_rmse=None, ndcg={})
    truth = results.truth
    counted = results.is_new if only_new else np.ones(len(truth), np.bool_)
    relevant, rated = counted & results.relevant, counted & ~np.isnan(truth)

    def error(name: str) -> float | None:
        return rmse(results.column(name)[rated], truth[rated]) if rated.any() else None

    lists = LISTS if relevant.any() else ()
    return Replayed(
        cases=int(counted.sum()),
        relevant=int(relevant.sum()),
        rmse=error("sfr"),
        baseline_rmse=error("baseline"),
        ndcg={name: float(row_gains(results, name)[relevant].mean()) for name in lists},
    )


def _with_light_users(folds: Iterable[Fold]) -> Iterator[Fold]:
    """Each fold, and after it a sample of it for each of the short histories."""
    for fold in folds:
        yield fold
        sample = fold.sample_rows(protocol.CONFIG.light_test_rows)
        for limit in protocol.CONFIG.light_histories:
            yield replace(sample, history_limit=limit)


def _verdict(log: Log, results: Results) -> Verdict:
    return Verdict(
        basis="last_item" if log.has_ordinal_times else "replay",
        lists=compare_lists(results, "recommendations", ["most_rated_lately", "popularity"]),
        ratings=compare_ratings(results),
    )


def replay_sections(report: ReplayReport) -> list[Section]:
    whole, has_stars = report.all, report.all.rmse is not None
    row, verb = ("rating", "rated") if has_stars else ("event", "chosen")
    cases = (
        f"Each user's last {row} is a case"
        if report.next_item
        else (f"The graph is built at {report.rounds} cuts, and tested up to the next")
    )
    names = {"time_blind": "time-blind order", "most_rated_lately": f"most {verb} lately"}
    orders = {names.get(name, name): value for name, value in whole.ndcg.items()}
    groups = {"all": whole, "on an item that is new since the cut": report.on_new_items}
    groups |= {
        f"users known by {k} {row}{'s' * (k > 1)}": one for k, one in report.light_users.items()
    }
    data = f"ratings on the scale {report.scale}" if has_stars else "pairs of a user and an item"
    relevant = f"a like, a use or a rating of {report.relevant_from:g} or more"
    return [
        Section(
            "Replay",
            f"The {report.config['profile']} profile, on {report.ratings:,} {data}. {cases}. A "
            f"user is known by all their own earlier {row}s.",
        ),
        Section(
            "Top ten lists",
            f"All items ranked that the user has not {verb}, for the {whole.relevant:,} cases that "
            f"are {relevant if has_stars else 'a first like or use'}. Lately is the last "
            f"{protocol.CONFIG.lately:.0%} before the cut.",
            [["order", "nDCG@10"], *([name, f"{value:.4f}"] for name, value in orders.items())],
            [Chart("nDCG@10", list(orders), {"nDCG@10": list(orders.values())})] if orders else [],
        ),
        Section(
            "New items and light users",
            f"For light users, a sample of the cases is answered from the latest {row}s alone.",
            [
                [
                    "cases",
                    "count",
                    *["RMSE", "baseline's"] * has_stars,
                    "nDCG@10",
                    "time-blind",
                    "lately",
                ],
                *(
                    [name, f"{one.cases:,}", *_figures(one, has_stars)]
                    for name, one in groups.items()
                ),
            ],
        ),
        *new_items_section(report.new_items),
        *repeat_sections(report.repeats),
    ]


def _figures(group: Replayed, has_stars: bool) -> list[str]:
    orders = map(group.ndcg.get, ("recommendations", "time_blind", "most_rated_lately"))
    errors = [group.rmse, group.baseline_rmse] * has_stars
    return ["-" if one is None else f"{one:.4f}" for one in (*errors, *orders)]
