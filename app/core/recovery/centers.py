"""Interest centers: the few items from which a user's likes and dislikes spread."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.recovery.centers_config import CONFIG
from app.core.recovery.estimate import Estimate, Explanation, Recovery
from app.lazy import lazy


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


class Reach(NamedTuple):
    """Some of the items that a center moves, as parallel arrays."""

    nodes: Indices
    effects: Floats

    def where(self, kept: Mask | Indices | slice) -> "Reach":
        return Reach(self.nodes[kept], self.effects[kept])


class Interests(Estimate):
    """An SFR estimate cut down to its baseline and one term for each center, strongest first."""

    def __init__(self, recovery: Recovery, centers: list[Center]) -> None:
        super().__init__(recovery.observations)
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

    def reach(self, center: Center) -> Reach:
        """The items that a center notably moves to its own side; those that matter most first."""
        reach = Reach(*self.near(center))
        return reach.where(np.sign(center.strength) * reach.effects >= CONFIG.least_effect)

    def nearby(self, center: Center, reach: Reach) -> Reach:
        """The items of a center's reach that are on its side of the usual rating, best first.

        The best are both similar to the center and far out, and so no obscure items that merely
        follow it.
        """
        observations, side = self.observations, np.sign(center.strength)
        offsets = self.recovery.values_of(reach.nodes) - observations.usual
        (similarities,) = observations.graph.similarities(np.array([center.node]), reach.nodes)
        merits = reach.effects * (offsets - side * CONFIG.least_effect)
        merits *= similarities + CONFIG.distant
        return reach.where(np.argsort(-merits, kind="stable")[: np.count_nonzero(merits > 0)])

    def is_extremum(self, center: Center) -> bool:
        """Whether the center is above all its neighbors, or if negative below them."""
        return bool(self._extrema[self.nodes.tolist().index(center.node)])

    @lazy
    def _extrema(self) -> list[bool]:
        edges, count = self.observations.graph.weights.take(self.nodes), len(self.nodes)
        nodes, owners = np.append(self.nodes, edges.columns.astype(np.int64)), edges.rows
        shown = self.observations.shown(nodes, self.recovery.predict(nodes))
        is_beaten = np.sign(self.strengths)[owners] * (shown[count:] - shown[owners]) >= 0
        return list(((edges.lengths > 0) & (np.bincount(owners, is_beaten, count) == 0)).tolist())

    def uses_graph(self, items: ArrayLike) -> Mask:
        return super().uses_graph(items) & bool(self.centers)

    def _terms(self, nodes: Indices) -> Explanation:
        return Explanation(self.recovery.usual_at(nodes), self.effects(nodes), np.zeros(len(nodes)))

    def _variances(self, nodes: Indices) -> Floats:
        """The whole estimate's variance, plus the square of what the centers leave out."""
        left_out = self.recovery.values[nodes] - self.values[nodes]
        return self.recovery._variances(nodes) + left_out**2
