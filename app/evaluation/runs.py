"""The two runs of `sfr evaluate`: the experiments that the data allows, and the verdict."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.core.config import Config
from app.core.interactions.log import Log
from app.core.kernels.runner import Progress
from app.errors import InvalidInputError
from app.evaluation import experiment
from app.evaluation.by_time import Outcome, ReplayReport, evaluate_by_time, verdict_by_time
from app.evaluation.comparison import MIN_USERS
from app.evaluation.events import EventReport, evaluate_events, event_sections
from app.evaluation.render import Section
from app.evaluation.repeats import Repeats, evaluate_repeats
from app.evaluation.replay import replayable, rounds
from app.evaluation.replay_sections import replay_sections
from app.evaluation.sections import sections
from app.evaluation.served import Contents
from app.evaluation.split import Split, hold_out
from app.evaluation.verdict import Verdict, verdict_sections

_CASE_COLUMNS = ("user", "item", "rating")


@dataclass(frozen=True)
class Dataset:
    log: Log
    contents: Contents
    has_ratings: bool
    """Whether to report on predicted ratings, and not only on lists."""
    given_split: Split | None = None
    """With a test file, `log` is only the training part."""
    sessions: Log | None = None
    """A test file of events, with its repeats."""


@dataclass(frozen=True)
class Evaluation:
    report: experiment.Report | EventReport | ReplayReport
    details: list[Section]
    columns: Sequence[str] = ()
    predictions: Iterable[Sequence[object]] = ()
    """A row of the `columns` for each test rating."""

    @property
    def sections(self) -> list[Section]:
        return verdict_sections(self.report.verdict) + self.details


def run_split(data: Dataset, config: Config, progress: Progress, seed: int) -> Evaluation:
    """The report of a split. Its verdict is a replay's, where the data allows one."""
    split = data.given_split or hold_out(data.log.pairs, str(seed))
    split = replace(split, contents=data.contents)
    if not data.has_ratings:
        events = evaluate_events(split, config, progress)
        events.repeats = evaluate_repeats(data.log, data.sessions, config, progress)
        events.verdict = _with_repeats(
            _strictest(events.verdict, data, config, progress), events.repeats
        )
        return Evaluation(events, event_sections(events))
    report, predicted = experiment.evaluate(split := split.rated(), config, progress)
    report.verdict = _strictest(report.verdict, data, config, progress)
    values = (one.round(6).tolist() for one in predicted.values())
    rows = zip(split.user_ids, split.item_ids, split.truth.tolist(), *values, strict=True)
    return Evaluation(report, sections(report), [*_CASE_COLUMNS, *predicted], rows)


def run_replay(data: Dataset, config: Config, progress: Progress) -> Evaluation:
    ratings = replayable(data.log)
    report, outcomes = evaluate_by_time(ratings, data.contents, config, progress)
    if not data.has_ratings:
        report.repeats = evaluate_repeats(data.log, None, config, progress)
        report.verdict = _with_repeats(report.verdict, report.repeats)
    columns = [*_CASE_COLUMNS, "sfr", "baseline"]
    return Evaluation(report, replay_sections(report), columns, _replayed(ratings, outcomes))


def _strictest(of_split: Verdict, data: Dataset, config: Config, progress: Progress) -> Verdict:
    """The verdict of a replay where one can be made, and otherwise that of the split."""
    if data.given_split:
        return of_split.model_copy(update={"basis": "test_file"})
    # The paper's dense solver would have to run for each of a replay's many cases.
    if config.profile == "paper" or not _can_replay(ratings := replayable(data.log)):
        return of_split
    verdict = verdict_by_time(ratings, data.contents, config, progress)
    verdict.random_split = of_split.lists.all if of_split.lists else None
    return verdict


def _can_replay(ratings: Log) -> bool:
    """Whether enough users have a case and an earlier history; times of a bulk load give none."""
    try:
        cases = np.concatenate([one.cases for one in rounds(ratings)])
    except InvalidInputError:
        return False
    return len(np.intersect1d(ratings.users[cases], ratings.sequential_users)) >= MIN_USERS


def _with_repeats(verdict: Verdict, repeats: Repeats | None) -> Verdict:
    return verdict.model_copy(update={"repeats": repeats and repeats.hits and repeats.hits.all})


def _replayed(ratings: Log, outcomes: Sequence[Outcome]) -> Iterator[Sequence[object]]:
    for one in outcomes:
        figures = np.array([one.truth, one.predicted.round(6), one.baseline.round(6)]).T.tolist()
        for item, values in zip(ratings.items[one.positions].tolist(), figures, strict=True):
            if not np.isnan(values[0]):
                yield ratings.user_ids[one.user], ratings.item_ids[item], *values
