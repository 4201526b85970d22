"""The two runs of `sfr evaluate`: the experiments that the data allows, and the verdict."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from app.core.config import Config
from app.core.interactions.log import Log
from app.core.kernels.runner import Progress
from app.errors import InvalidInputError
from app.evaluation import protocol, splitters
from app.evaluation.folds import Catalog, Fold
from app.evaluation.render import Section
from app.evaluation.reports.events import EventReport, evaluate_events, event_sections
from app.evaluation.reports.rating_sections import rating_sections
from app.evaluation.reports.ratings import RatingReport, evaluate_ratings
from app.evaluation.reports.repeats import evaluate_repeats
from app.evaluation.reports.replay import (
    ReplayReport,
    evaluate_replay,
    replay_sections,
    replay_verdict,
)
from app.evaluation.results import Results
from app.evaluation.verdict import Verdict, verdict_sections

_CASE_COLUMNS = ("user", "item", "rating")


@dataclass(frozen=True)
class Dataset:
    log: Log
    catalog: Catalog
    has_ratings: bool
    """Whether to report on predicted ratings, and not only on lists."""
    given_split: Fold | None = None
    """With a test file, `log` is only the training part."""
    sessions: Log | None = None
    """A test file of events, with its repeats."""


@dataclass(frozen=True)
class Evaluation:
    report: RatingReport | EventReport | ReplayReport
    details: list[Section]
    columns: Sequence[str] = ()
    predictions: Iterable[Sequence[object]] = ()
    """A row of the `columns` for each test rating."""

    @property
    def sections(self) -> list[Section]:
        return verdict_sections(self.report.verdict) + self.details


def run_split(data: Dataset, config: Config, progress: Progress, seed: int) -> Evaluation:
    """The report of a split. Its verdict is a replay's, where the data allows one."""
    if data.given_split:
        fold = replace(data.given_split, catalog=data.catalog)
    else:
        fold = splitters.hold_out(data.log, data.catalog, str(seed))
    if not data.has_ratings:
        events = evaluate_events(fold, config, progress)
        events.verdict = _strictest(events.verdict, data, config, progress)
        _add_repeats(events, data, config, progress)
        return Evaluation(events, event_sections(events))
    fold = fold.rated()
    report, predicted = evaluate_ratings(fold, config, progress)
    report.verdict = _strictest(report.verdict, data, config, progress)
    values = (one.round(6).tolist() for one in predicted.values())
    rows = zip(fold.user_ids, fold.item_ids, fold.truth.tolist(), *values, strict=True)
    return Evaluation(report, rating_sections(report), [*_CASE_COLUMNS, *predicted], rows)


def run_replay(data: Dataset, config: Config, progress: Progress) -> Evaluation:
    report, results = evaluate_replay(data.log, data.catalog, config, progress)
    if not data.has_ratings:
        _add_repeats(report, data, config, progress)
    columns = [*_CASE_COLUMNS, "sfr", "baseline"]
    return Evaluation(report, replay_sections(report), columns, _replayed_ratings(results))


def _strictest(of_split: Verdict, data: Dataset, config: Config, progress: Progress) -> Verdict:
    """The verdict of a replay where one can be made, and otherwise that of the split."""
    if data.given_split:
        return of_split.model_copy(update={"basis": "test_file"})
    # The paper's dense solver would have to run for each of a replay's many cases.
    if config.profile == "paper" or not _can_replay(data.log):
        return of_split
    verdict = replay_verdict(data.log, data.catalog, config, progress)
    verdict.random_split = of_split.lists.all if of_split.lists else None
    return verdict


def _can_replay(log: Log) -> bool:
    """Whether enough users have a case and an earlier history; times of a bulk load give none."""
    users: set[str] = set()
    with suppress(InvalidInputError):
        for fold in splitters.replay(log, Catalog()):
            assert fold.histories is not None
            sequential = (log.user_ids[user] for user in fold.histories.sequential_users)
            users |= set(fold.user_ids).intersection(sequential)
            if len(users) >= protocol.CONFIG.min_users:
                return True
    return False


def _add_repeats(
    report: EventReport | ReplayReport, data: Dataset, config: Config, progress: Progress
) -> None:
    report.repeats = evaluate_repeats(data.log, data.sessions, data.catalog, config, progress)
    if report.repeats and report.repeats.hits:
        report.verdict.repeats = report.repeats.hits.all


def _replayed_ratings(results: Results) -> Iterator[Sequence[object]]:
    for one in results:
        predicted = (one.answers[name].round(6).tolist() for name in ("sfr", "baseline"))
        for item_id, rating, *values in zip(
            one.item_ids, one.truth.tolist(), *predicted, strict=True
        ):
            if not np.isnan(rating):
                yield one.user_id, item_id, rating, *values
