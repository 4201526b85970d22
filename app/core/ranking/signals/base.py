"""What every signal does: fit, profile a user, propose candidates, score, and attribute."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Self, TypeVar

from app.core.config import Config
from app.core.interactions.log import Log
from app.core.kernels.arrays import Floats, Indices
from app.core.kernels.compact import SparseVector, sparse_scatter, submatrix
from app.core.kernels.runner import Runner
from app.core.kernels.sparse import Csr
from app.core.ranking.feedback import Feedback

GLOBAL_CANDIDATES = 1000
"""The nodes that a signal proposes if it has no sparse scores to take them from."""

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
    """Whether `fit` fills all cores through its runner. Other fits run beside those that do."""

    @classmethod
    @abstractmethod
    def fit(cls, log: Log, config: Config, runner: Runner) -> Self | None:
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


AnySignal = Signal[Any]


@dataclass(frozen=True)
class ItemToItem(Signal[tuple[Floats, SparseVector]]):
    """A signal whose scores are `history @ matrix`, with a feature for each half-life."""

    matrix: Csr
    half_lives: ClassVar[tuple[float, ...]]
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
