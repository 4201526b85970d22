"""Replaying ratings in the order of their times, as a live service would have met them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from app.core.interactions.log import Log
from app.core.interactions.occasions import days_of
from app.core.interactions.rows import RATING, undated_first
from app.core.kernels.arrays import Indices, Mask
from app.core.kernels.runner import Progress, Runner, no_progress
from app.core.model import Model
from app.errors import InvalidInputError
from app.evaluation.served import Contents, Served
from app.evaluation.split import is_testable
from app.evaluation.users import Case

CUTS = (0.8, 0.85, 0.9, 0.95)
MAX_CASES = 10_000
"""In one round."""

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Round:
    """The graph is built from the `past`; a case's user is known by all their earlier ratings."""

    ratings: Log
    past: Mask
    cases: Indices
    by_day: bool = False
    """Whether a user's cases of one day get one answer, and not only those of one time."""

    def sample(self, count: int) -> "Round":
        step = -(-len(self.cases) // count)
        return Round(self.ratings, self.past, self.cases[:: step or 1])


def replayable(log: Log) -> Log:
    """A log as it would be stored, without the events that would give a rating away."""
    if not log.has_events:
        return log
    is_rating = log.kinds == RATING
    return log.masked(is_rating | ~np.isin(log.pair_keys, log.pair_keys[is_rating])).as_stored()


def rounds(ratings: Log, cuts: Sequence[float] = CUTS) -> list[Round]:
    """A round for each cut, with the ratings up to the next cut as its cases. No repeat is one.

    Times that only number each user's ratings allow one round: every user's last rating.
    """
    if ratings.times is None:
        raise InvalidInputError(
            "a replay needs times, and none were found; name their column with "
            "--columns timestamp=NAME"
        )
    times, is_first = undated_first(ratings.times), ~ratings.is_repeat
    testable = is_testable(ratings) & is_first
    if ratings.has_ordinal_times:
        last = ratings.last_times[ratings.users]
        stretches = [(times < last, times == last)]
    else:
        edges = [*np.sort(times[is_first])[(is_first.sum() * np.array(cuts)).astype(int)], np.inf]
        stretches = [(times < a, (a <= times) & (times < b)) for a, b in pairwise(edges)]
    found = [
        Round(ratings, past, np.flatnonzero(cases & testable)).sample(MAX_CASES)
        for past, cases in stretches
        if past.any() and (cases & testable).any()
    ]
    if not found:
        raise InvalidInputError("too few ratings or events are later than others for a replay")
    return found


def for_each_moment(
    model: Model,
    round_: Round,
    contents: Contents,
    ask: Callable[[Case], Answer],
    progress: Progress = no_progress,
) -> list[Answer]:
    """`ask` of each user at each time that they have cases. The catalog has every item."""
    ratings, times = round_.ratings, round_.ratings.times
    assert times is not None
    served = Served(model, {item_id: contents.get(item_id, b"") for item_id in ratings.item_ids})
    indices = served.indices(ratings.item_ids)[ratings.items]
    moments, truth = list(_moments(round_)), ratings.ratings

    def answer(_shared: None, block: range) -> list[Answer]:
        answers = []
        for at in moments[block.start : block.stop]:
            own = ratings.of_user(user := int(ratings.users[at[0]]))
            known = own.start + np.flatnonzero(~(times[own] >= times[at[0]]))
            history = replace(ratings.history(known), items=indices[known])
            observations = model.observations(history, served.links, now=times[at[0]])
            answers.append(ask(Case(observations, at, indices[at], truth[at], user)))
        return answers

    with threadpool_limits(1):
        blocks = Runner(progress=progress, block_size=32).map(
            "replaying", answer, None, len(moments)
        )
    return [one for block in blocks for one in block]


def _moments(round_: Round) -> Iterator[Indices]:
    assert round_.ratings.times is not None
    users, times = round_.ratings.users[round_.cases], round_.ratings.times[round_.cases]
    order = np.lexsort((times, users))
    moments = days_of(times) if round_.by_day else times
    changes = (np.diff(users[order]) != 0) | (np.diff(moments[order]) != 0)
    yield from np.split(round_.cases[order], np.flatnonzero(changes) + 1)
