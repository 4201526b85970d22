"""A fold: the data to build a model from, and the rows to test it on."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from math import ceil

import numpy as np
from numpy.typing import NDArray

from app.core.graph.features import Features
from app.core.interactions.log import Log
from app.core.interactions.occasions import days_of
from app.core.interactions.rows import undated_first
from app.core.kernels.arrays import Floats, Indices, Mask
from app.errors import InvalidInputError


@dataclass(frozen=True)
class Catalog:
    """The items on offer, by id, whether or not anyone has chosen them."""

    features: Mapping[str, Features] = field(default_factory=dict)
    titles: Mapping[str, str] = field(default_factory=dict)
    """A rebuild learns the series from these."""

    def of_items(self, item_ids: Iterable[str]) -> "Catalog":
        """A catalog of exactly these items. Those that this one lacks have no features."""
        return replace(self, features={one: self.features.get(one, b"") for one in item_ids})


@dataclass(frozen=True)
class Fold:
    """Training data, and test rows as parallel arrays. These may have new users and items.

    The test rows of one user and one time are a *case*, which a recommender answers at once.
    """

    train: Log
    user_ids: NDArray[np.object_]
    item_ids: NDArray[np.object_]
    truth: Floats
    """Each test row's rating, or NaN for an event."""
    times: Floats
    """NaN where the test rows are not later than the training data."""
    relevant_from: float
    """The lowest test rating that a list should have found. Every test event is relevant."""
    catalog: Catalog
    histories: Log | None = None
    """A case's user is known by their earlier rows in this log; by default, in `train`."""
    history_limit: int | None = None
    """Users are known by only so many of their latest items. Those with fewer are not tested."""
    by_day: bool = False
    """Whether a case is a user's whole day, and not only one time."""

    def __post_init__(self) -> None:
        if not (len(self.train) and len(self.truth)):
            raise InvalidInputError("there are too few ratings or events to train and to test on")

    @classmethod
    def of(cls, train: Log, test: Log, catalog: Catalog) -> "Fold":
        user_ids = np.array(test.user_ids, object)[test.users]
        item_ids = np.array(test.item_ids, object)[test.items]
        relevant_from = train.scale.top_quarter
        return cls(
            train, user_ids, item_ids, test.ratings, test.known_times, relevant_from, catalog
        )

    @property
    def relevant(self) -> Mask:
        return ~(self.truth < self.relevant_from)

    def cases(self) -> list[Indices]:
        """The positions of each case's test rows, in the order of the users' ids and of time."""
        _, users = np.unique(self.user_ids, return_inverse=True)
        times = undated_first(self.times)
        order = np.lexsort((times, users))
        users, moments = users[order], (days_of(self.times) if self.by_day else times)[order]
        starts_case = (users[1:] != users[:-1]) | (moments[1:] != moments[:-1])
        return np.split(order, np.flatnonzero(starts_case) + 1)

    def where(self, rows: Mask | Indices | slice) -> "Fold":
        """The same fold with only some of its test rows."""
        return replace(
            self,
            user_ids=self.user_ids[rows],
            item_ids=self.item_ids[rows],
            truth=self.truth[rows],
            times=self.times[rows],
        )

    def rated(self) -> "Fold":
        """The same fold without its test events."""
        return self.where(~np.isnan(self.truth))

    def sample_rows(self, count: int) -> "Fold":
        """The same fold with at most `count` test rows, evenly spread."""
        return self.where(slice(None, None, ceil(len(self.truth) / count)))

    def sample_cases(self, count: int) -> "Fold":
        """The same fold with at most `count` whole cases, evenly spread."""
        cases = self.cases()
        return self.where(np.sort(np.concatenate(cases[:: ceil(len(cases) / count)])))
