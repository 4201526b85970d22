"""The one loop of every evaluation: build each fold's model, and ask it each case."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from app.core.config import Config
from app.core.interactions.history import History
from app.core.interactions.rows import undated_first
from app.core.kernels.arrays import Indices
from app.core.kernels.runner import Progress, Runner, no_progress
from app.evaluation.cases import Case, Recommender, Served
from app.evaluation.folds import Fold
from app.evaluation.protocol import LENGTH
from app.evaluation.results import Result, Results


def cross_validate(
    folds: Iterable[Fold],
    recommenders: Mapping[str, Recommender],
    config: Config,
    progress: Progress = no_progress,
    length: int = LENGTH,
) -> Results:
    """Answer every case of every fold. Consecutive folds with the same `train` share a model."""
    results, served = Results(), None
    for number, fold in enumerate(folds):
        if served is None or served.train is not fold.train:
            served = Served.build(fold, config, progress)
        answered = ask(served, fold, recommenders, progress, length)
        results.extend(one._replace(fold=number) for one in answered)
    return results


def ask(
    served: Served,
    fold: Fold,
    recommenders: Mapping[str, Recommender],
    progress: Progress = no_progress,
    length: int = LENGTH,
) -> Results:
    """Answer every case of one fold, with a model that is already built."""
    log = fold.train if fold.histories is None else fold.histories
    users = {user_id: user for user, user_id in enumerate(log.user_ids)}
    known_items, test_items = served.indices(log.item_ids), served.indices(fold.item_ids)
    cases, relevant = fold.cases(), fold.relevant

    def history_before(user_id: str, now: float) -> History:
        history = log.history(log.of_user(users[user_id]) if user_id in users else slice(0, 0))
        history = history[~(history.times >= now)]  # Where either time is NaN, the row is known.
        return replace(history, items=known_items[history.items])

    def answer(rows: Indices) -> Result | None:
        user_id, now = fold.user_ids[rows[0]], fold.times[rows[0]]
        history = history_before(user_id, now)
        if fold.history_limit:
            history = _latest_pairs(history, fold.history_limit)
            if len(history) < fold.history_limit:
                return None
        observations = served.model.observations(history, served.links, now=now)
        items, truth = test_items[rows], fold.truth[rows]
        case = Case(served, observations, rows, items, truth, relevant[rows], length)
        return Result(
            fold=0,
            history_limit=fold.history_limit,
            user_id=user_id,
            history_length=len(observations.pairs),
            positions=rows,
            item_ids=fold.item_ids[rows],
            items=items,
            is_new=items >= observations.oov,
            truth=truth,
            relevant=case.relevant,
            answers={name: case.answer(one) for name, one in recommenders.items()},
        )

    def answer_block(block: range) -> list[Result | None]:
        return [answer(cases[number]) for number in block]

    with threadpool_limits(1), Runner(progress=progress, block_size=8).on_threads() as runner:
        blocks = [*map(runner.get, runner.blocks("testing", len(cases), answer_block, most=400))]
    return Results(one for block in blocks for one in block if one is not None)


def _latest_pairs(history: History, count: int) -> History:
    pairs = history.pairs()
    return pairs[np.argsort(undated_first(pairs.times), kind="stable")[-count:]]
