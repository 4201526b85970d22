"""Running a function on every test user."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from app.core.kernels.arrays import Floats, Indices
from app.core.kernels.runner import Progress, Runner, no_progress
from app.core.model import Model
from app.core.recovery.estimate import Observations
from app.core.user import UserModel
from app.evaluation.served import Served
from app.evaluation.split import Split

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Case:
    """One user: their training ratings, and their test ratings with those ratings' positions."""

    observations: Observations
    positions: Indices
    items: Indices
    truth: Floats
    user: int = 0
    """A number that all of one user's cases share."""

    @property
    def history_length(self) -> int:
        """The number of items that the user is known by."""
        return len(self.observations.pairs)


def for_each_user(
    model: Model,
    split: Split,
    ask: Callable[[Case], Answer],
    stage: str = "predicting",
    progress: Progress = no_progress,
) -> list[Answer]:
    """`ask` of each test user's case, in the order of the users' ids."""
    served = Served(model, split.contents)
    train, items = split.train, served.indices(split.item_ids)
    known = {user_id: train.of_user(user) for user, user_id in enumerate(train.user_ids)}
    groups = list(split.positions_by_user().items())

    def answer(_shared: None, block: range) -> list[Answer]:
        answers = []
        for user in block:
            user_id, positions = groups[user]
            own, at = known.get(user_id, slice(0, 0)), np.array(positions)
            observations = model.observations(train.history(own), served.links)
            answers.append(ask(Case(observations, at, items[at], split.truth[at], user)))
        return answers

    with threadpool_limits(1):
        blocks = Runner(progress=progress, block_size=8).map(stage, answer, None, len(groups))
    return [one for block in blocks for one in block]


def in_test_order(split: Split, per_user: list[Floats]) -> Floats:
    """Join the answers of `for_each_user` whose last axis runs over a user's test ratings."""
    positions = np.concatenate(list(split.positions_by_user().values()))
    return np.concatenate(per_user, axis=-1)[..., np.argsort(positions)]


def predict_all(model: Model, split: Split, progress: Progress = no_progress) -> Floats:
    """SFR's prediction of each test rating."""

    def predict(case: Case) -> Floats:
        return UserModel(model, case.observations).sfr.predict(case.items)

    return in_test_order(split, for_each_user(model, split, predict, progress=progress))
