"""The table that the loop fills, with a row for each case and a column for each recommender."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.kernels.arrays import Floats, Indices, Mask
from app.evaluation.cases import Answer


class Result(NamedTuple):
    """One case and its answers. The arrays have an entry for each of its test rows."""

    fold: int
    history_limit: int | None
    user_id: str
    history_length: int
    """The number of items that the user was known by."""
    positions: Indices
    item_ids: NDArray[np.object_]
    items: Indices
    is_new: Mask
    """Whether the item is newer than the model."""
    truth: Floats
    relevant: Mask
    answers: dict[str, Answer]
    """By the recommender's name."""


class Results(list[Result]):
    """The results by fold, user and time. Each array joins the test rows of all of them."""

    def column(self, name: str) -> Answer:
        """The values of a recommender that answers each test row, along their last axis."""
        return np.concatenate([one.answers[name] for one in self], axis=-1)

    @property
    def truth(self) -> Floats:
        return np.concatenate([one.truth for one in self])

    @property
    def relevant(self) -> Mask:
        return np.concatenate([one.relevant for one in self])

    @property
    def is_new(self) -> Mask:
        return np.concatenate([one.is_new for one in self])

    @property
    def test_order(self) -> Indices:
        """The indices that put a column of a single fold in the order of its test rows."""
        return np.argsort(np.concatenate([one.positions for one in self]))

    def with_history_limit(self, limit: int | None) -> "Results":
        return Results(one for one in self if one.history_limit == limit)
