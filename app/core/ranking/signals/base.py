"""What every signal does: fit, profile a user, propose candidates, score, and attribute."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np

from app.core.config import Config
from app.core.interactions.log import Log
from app.core.interactions.partitioned import Partitioned
from app.core.kernels.arrays import Floats, Indices, Singles
from app.core.kernels.compact import SparseVector, sparse_scatter, submatrix
from app.core.kernels.runner import Held
from app.core.kernels.sparse import Csr
from app.core.ranking.feedback import Feedback


class SignalsConfig(NamedTuple):
    global_candidates: int = 1000
    """The nodes that a signal proposes if it has no sparse scores to take them from."""
    popularity_damping: float = 10.0
    """Added to an item's users wherever a count is divided by them, so that few give no outlier."""
    popularity_exponent: float = 0.75
    """Without this discount, every item's related items would be the bestsellers."""


CONFIG = SignalsConfig()


def popularity_discounts(users: Floats | Indices) -> Floats:
    """For items with so many users, the factor on their counts of shared users."""
    return np.asarray((users + CONFIG.popularity_damping) ** -CONFIG.popularity_exponent)


Profile = TypeVar("Profile")


class Signal(ABC, Generic[Profile]):
    """One source of evidence that a user will interact with an item.

    A signal has a few features, such as one for each half-life, and its score is linear in their
    blend weights. So fitting the blend gets a feature by scoring with a one-hot weight.
    """

    name: ClassVar[str]
    """Its field in the API's `score_parts`, which `description` documents."""
    description: ClassVar[str]
    default_weights: ClassVar[tuple[float, ...]]
    """The features' weights where the blend is not fitted."""
    prior_weights: ClassVar[tuple[float, ...]] = ()
    """The weights that fitting starts from and shrinks toward; none to keep the default ones."""
    is_personal: ClassVar[bool] = True
    """Whether it is collaborative filtering on the history, which an item's rise multiplies."""
    fits_in_blocks: ClassVar[bool] = False
    """Whether `fit` goes through the items in blocks, and so fills all cores."""
    scores_repeats: ClassVar[bool] = False
    """Whether it scores the user's own items, and so counts only in a list that may repeat them.

    Such a signal takes item indices and not nodes, and can be made with no arguments and no fit.
    """

    @classmethod
    @abstractmethod
    def fit(cls, log: Partitioned[Log], config: Config) -> Held[Self] | None:
        """Learn from the log of all users' interactions; None if the data does not allow it."""

    @abstractmethod
    def profile(self, feedback: Feedback, weights: Floats) -> Profile:
        """All that the other operations need of one user, under the features' `weights`."""

    @abstractmethod
    def propose(self, profile: Profile) -> Indices:
        """The nodes that it may score highly, which are the candidates in a large catalog."""

    @abstractmethod
    def score(self, profile: Profile, nodes: Indices) -> Floats:
        """Its score for each of the nodes."""

    def attribute(self, feedback: Feedback, profile: Profile, items: Indices) -> Floats | None:
        """Each past interaction's part in the scores, `(items, history)`; None if it has none."""
        return None

    def applies_to(self, feedback: Feedback) -> bool:
        """False if all its scores for this user would be 0, which spares a request the work."""
        return True

    def log_rise(self) -> Singles | None:
        """If it measures how fast each node is rising, the logarithm of that."""
        return None

    def fallback(self, profile: Profile, nodes: Indices) -> Floats | None:
        """The part of its scores that stands in for a history that says too little, if any.

        The blend lets the personal signals multiply that part, so that the list stays the user's.
        """
        return None

    def pass_to_cold_items(
        self, profile: Profile, nodes: Indices, parts: Iterable[Floats]
    ) -> Floats | None:
        """What each node passes to the cold items that are linked to it; None for nothing.

        `parts` has each signal's scores for those nodes.
        """
        return None


AnySignal = Signal[Any]


@dataclass(frozen=True)
class ItemToItem(Signal[tuple[Floats, SparseVector]]):
    """A signal whose scores are `history @ matrix`, with a feature for each half-life."""

    matrix: Csr
    """Row `j`: what an interaction with the node `j` adds to each node's score."""

    half_lives: ClassVar[tuple[float, ...]] = (math.inf,)
    """In later interactions of the user's. Each has a weight in `default_weights`."""
    fits_in_blocks = True

    def profile(self, feedback: Feedback, weights: Floats) -> tuple[Floats, SparseVector]:
        decayed = feedback.decayed(self.half_lives, weights)
        return decayed, sparse_scatter(self.matrix, feedback.nodes, decayed, self.matrix.height)

    def propose(self, profile: tuple[Floats, SparseVector]) -> Indices:
        return profile[1].nodes

    def score(self, profile: tuple[Floats, SparseVector], nodes: Indices) -> Floats:
        return profile[1].at(nodes)

    def attribute(
        self, feedback: Feedback, profile: tuple[Floats, SparseVector], items: Indices
    ) -> Floats:
        return submatrix(self.matrix, feedback.nodes, feedback.links.nodes_of(items)).T * profile[0]
