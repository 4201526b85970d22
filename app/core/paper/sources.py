"""The paper's centers: its exact sources, as many as are strong enough to mean something."""

import numpy as np

from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.selection import largest, largest_in_rows
from app.core.paper.config import CONFIG
from app.core.recovery.centers import Center, Interests
from app.core.recovery.centers_config import CONFIG as CENTERS
from app.core.recovery.estimate import Recovery
from app.lazy import lazy


class ExactInterests(Interests):
    def __init__(self, recovery: Recovery, visible: Mask) -> None:
        super().__init__(recovery, _centers(recovery, visible))

    @lazy
    def values(self) -> Floats:  # type: ignore[override]
        return np.asarray(self.recovery.usual + self.recovery.effects(self.nodes).sum(axis=0))

    def effects(self, nodes: Indices) -> Floats:
        return self.recovery.effects(self.nodes).T[nodes]

    def near(self, center: Center) -> tuple[Indices, Floats]:
        (effects,) = self.recovery.effects(np.array([center.node]))
        moved = effects * np.sign(center.strength)
        moved[center.node] = 0
        nodes = largest(np.where(moved > 0, moved, -np.inf), len(moved))
        return nodes, effects[nodes]


def significant_sources(recovery: Recovery) -> Floats:
    """The sources, with 0 in the place of the weak ones and of those that reach no other item."""
    sources = recovery.sources * recovery.observations.graph.followed
    floor = CONFIG.min_strength * recovery.observations.baseline.deviation
    above = max(floor, CONFIG.min_share_of_strongest * float(sources.max()))
    below = min(-floor, CONFIG.min_share_of_strongest * float(sources.min()))
    return np.where((sources >= above) | (sources <= below), sources, 0.0)


def _centers(recovery: Recovery, visible: Mask) -> list[Center]:
    observations, sources = recovery.observations, significant_sources(recovery) * visible
    nodes = largest(np.where(sources != 0, np.abs(sources), -np.inf), len(sources))
    around = observations.graph.similarities(nodes, observations.nodes) + 2.0 * (
        nodes[:, None] == observations.nodes
    )
    leanings = np.outer(
        np.sign(sources[nodes]),
        (observations.ratings - observations.usual) * visible[observations.nodes],
    )
    evidence = largest_in_rows(np.multiply(around, leanings, order="C"), CENTERS.max_evidence, 0.0)
    total = float(np.sum(sources**2))
    return [
        Center(node, sources.item(node), sources.item(node) ** 2 / total, behind[behind >= 0])
        for node, behind in zip(nodes.tolist(), evidence, strict=True)
    ]
