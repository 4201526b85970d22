"""Interest centers: the few items from which a user's likes and dislikes spread."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.recovery.estimate import Estimate, Explanation, Recovery


@dataclass(frozen=True)
class Center:
    node: int
    strength: float
    """In rating points; negative for a dislike."""
    share: float
    """Its part of what the centers carry together."""
    evidence: Indices
    """The positions of the ratings behind it, strongest first."""


class Interests(Estimate):
    """A recovery cut down to its baseline and one term for each center, strongest first."""

    def __init__(self, recovery: Recovery, centers: list[Center]) -> None:
        super().__init__(recovery.seen)
        self.recovery, self.centers = recovery, centers
        self.follows_crowd = recovery.follows_crowd
        self.nodes = np.array([center.node for center in centers], dtype=np.int64)
        self.strengths = np.array([center.strength for center in centers])

    @property
    def term_items(self) -> Indices:
        return self.nodes

    @abstractmethod
    def effects(self, nodes: Indices) -> Floats:
        """Row `k`: how far each center moves `nodes[k]`."""

    @abstractmethod
    def near(self, center: Center) -> tuple[Indices, Floats]:
        """The other items that a center reaches through the graph, and its effects on them.

        The ones that matter most come first.
        """

    def is_extremum(self, center: Center) -> bool:
        """Whether it is above, or if negative below, all its neighbors."""
        weights = self.seen.graph.weights
        nodes = np.append(weights.columns[weights.span(center.node)], center.node)
        shown = np.sign(center.strength) * self.seen.shown(nodes, self.recovery.predict(nodes))
        return len(nodes) > 1 and bool(shown[-1] > shown[:-1].max())

    def uses_graph(self, items: ArrayLike) -> Mask:
        return super().uses_graph(items) & bool(self.centers)

    def _terms(self, nodes: Indices) -> Explanation:
        return Explanation(self.recovery.usual_at(nodes), self.effects(nodes), np.zeros(len(nodes)))

    def _variances(self, nodes: Indices) -> Floats:
        """The recovery's doubt, and what the centers leave out of its prediction."""
        left_out = self.recovery.values[nodes] - self.values[nodes]
        return self.recovery._variances(nodes) + left_out**2
