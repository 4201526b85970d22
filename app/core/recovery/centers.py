"""Interest centers: the few items from which a user's likes and dislikes spread."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.recovery.estimate import Estimate, Explanation, Recovery

_LEAST_EFFECT = 1e-4
# The similarity that an item counts with if a center reaches it only through others.
_DISTANT = 0.02


@dataclass(frozen=True)
class Center:
    node: int
    strength: float
    """In rating points; negative for a dislike."""
    share: float
    """Its part of what the centers carry together."""
    evidence: Indices
    """The positions of the ratings behind it, strongest first."""

    @property
    def is_liked(self) -> bool:
        return self.strength > 0


class Interests(Estimate):
    """An SFR estimate cut down to its baseline and one term for each center, strongest first."""

    def __init__(self, recovery: Recovery, centers: list[Center]) -> None:
        super().__init__(recovery.seen)
        self.recovery, self.centers = recovery, centers
        self.follows_crowd = recovery.follows_crowd
        self.nodes = np.array([center.node for center in centers], dtype=np.int64)
        self.strengths = np.array([center.strength for center in centers])

    @property
    def term_items(self) -> Indices:
        return self.nodes

    @property
    def residuals(self) -> Floats:
        return self.strengths

    @abstractmethod
    def effects(self, nodes: Indices) -> Floats:
        """Row `k`: how far each center moves `nodes[k]`."""

    @abstractmethod
    def near(self, center: Center) -> tuple[Indices, Floats]:
        """The other items that a center reaches through the graph, and its effects on them.

        The ones that matter most come first.
        """

    def around(
        self, center: Center, visible: Mask, eligible: Mask, count: int
    ) -> tuple[Indices, Floats, int]:
        """The `visible` items that a center moves most, and then the `eligible` ones near it.

        Returns their nodes, the center's effects on them, and where the second kind starts.
        """
        seen, side, (nodes, effects) = self.seen, np.sign(center.strength), self.near(center)
        shown = visible[nodes] & (side * effects >= _LEAST_EFFECT)
        nodes, effects = nodes[shown], effects[shown]
        moved = np.argsort(-side * effects[:count], kind="stable")
        # Both close to the center and far out on its side; not an obscure item that follows it.
        merits = effects * (self.recovery.values_of(nodes) - seen.usual - side * _LEAST_EFFECT)
        merits *= seen.graph.similarities(np.array([center.node]), nodes)[0] + _DISTANT
        nearby = np.argsort(-merits, kind="stable")
        both = np.concatenate([moved, nearby[(eligible[nodes] & (merits > 0))[nearby]][:count]])
        return nodes[both], effects[both], len(moved)

    def is_extremum(self, center: Center) -> bool:
        """Whether a center is above all its neighbors, or if negative below them."""
        weights = self.seen.graph.weights
        nodes = np.append(weights.columns[weights.span(center.node)], center.node)
        shown = np.sign(center.strength) * self.seen.shown(nodes, self.recovery.predict(nodes))
        return len(nodes) > 1 and bool(shown[-1] > shown[:-1].max())

    def uses_graph(self, items: ArrayLike) -> Mask:
        return super().uses_graph(items) & bool(self.centers)

    def _terms(self, nodes: Indices) -> Explanation:
        return Explanation(self.recovery.usual_at(nodes), self.effects(nodes), np.zeros(len(nodes)))

    def _variances(self, nodes: Indices) -> Floats:
        """The whole estimate's variance, plus the square of what the centers leave out."""
        left_out = self.recovery.values[nodes] - self.values[nodes]
        return self.recovery._variances(nodes) + left_out**2
