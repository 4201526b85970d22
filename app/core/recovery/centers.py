"""Interest centers: the few items from which a user's likes and dislikes spread."""

from abc import abstractmethod
from dataclasses import dataclass
from itertools import pairwise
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


class Surroundings(NamedTuple):
    """What lies around a center. Each list has nodes, with the center's effect on them."""

    influences: list[tuple[int, float]]
    nearby: list[tuple[int, float]]
    is_extremum: bool
    """Whether the center is above all its neighbors, or if negative below them."""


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

    def surroundings(self, visible: Mask, eligible: Mask, count: int) -> list[Surroundings]:
        """For each center, the `visible` items that it moves most, and `eligible` ones near it."""
        if not self.centers:
            return []
        observations, reached = self.observations, [self.near(center) for center in self.centers]
        owners = np.repeat(np.arange(len(reached)), [len(nodes) for nodes, _ in reached])
        nodes, effects = map(np.concatenate, zip(*reached, strict=True))
        sides, (distinct, columns) = (
            np.sign(self.strengths)[owners],
            np.unique(nodes, return_inverse=True),
        )
        # Both close to the center and far out on its side; not an obscure item that follows it.
        merits = effects * (
            self.recovery.values_of(nodes) - observations.usual - sides * CONFIG.least_effect
        )
        merits *= (
            observations.graph.similarities(self.nodes, distinct)[owners, columns] + CONFIG.distant
        )
        is_shown = visible[nodes] & (sides * effects >= CONFIG.least_effect)
        open_ = np.flatnonzero(is_shown & eligible[nodes] & (merits > 0))
        by_merit = open_[np.lexsort((-merits[open_], owners[open_]))]
        moved, nearby = (
            _firsts(one, owners, len(reached), count)
            for one in (np.flatnonzero(is_shown), by_merit)
        )
        pairs = [*zip(nodes.tolist(), effects.tolist(), strict=True)]
        return [
            Surroundings(
                sorted((pairs[k] for k in most), key=lambda x: -abs(x[1])),
                [pairs[k] for k in near],
                is_extremum,
            )
            for most, near, is_extremum in zip(moved, nearby, self._extrema, strict=True)
        ]

    def is_extremum(self, center: Center) -> bool:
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


def _firsts(positions: Indices, owners: Indices, size: int, count: int) -> list[list[int]]:
    """The first `count` positions of each of `size` owners; they are sorted by owner."""
    starts = np.searchsorted(owners[positions], np.arange(size + 1)).tolist()
    return [positions[start:stop][:count].tolist() for start, stop in pairwise(starts)]
