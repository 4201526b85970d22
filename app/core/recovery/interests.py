"""The default profile's centers: the few shapes that carry most of a user's function."""

from functools import cached_property

import numpy as np

from app.core.graph.background import HABITS
from app.core.graph.shapes import Panel, Shapes
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.compact import Vector, restrict, room_for, submatrix
from app.core.kernels.sparse import scatter
from app.core.recovery.centers import Center, Interests
from app.core.recovery.estimate import Observations
from app.core.recovery.evidence import Candidates, Sides, find_candidates
from app.core.recovery.pursuit import Taste, pursue
from app.core.recovery.sfr import SparseRecovery

# In standard deviations of the baseline's residuals, from the user's usual rating.
_CLEARLY = 0.2
# Of near equals, a person knows best the item that they rated, and that much speaks for.
_RATED_FAVOR = 1.3
_EVIDENCE_EXPONENT = 0.7


class PursuedInterests(Interests):
    def __init__(
        self, recovery: SparseRecovery, shapes: Shapes, panel: Panel, visible: Mask
    ) -> None:
        super().__init__(recovery, find_centers(recovery, shapes, panel, visible))
        self._shapes, self._taste_axes = shapes, recovery.prior.background[:, HABITS:]

    @cached_property
    def values(self) -> Floats:  # type: ignore[override]
        shapes, nodes, strengths = self._shapes, self.nodes, self.strengths
        taste = scatter(shapes.near, nodes, strengths, len(shapes.weights))
        taste += self._taste_axes @ (strengths @ shapes.broad[nodes]).astype(np.float32)
        taste[nodes] = self.effects(nodes).sum(axis=1)
        return np.asarray(self.recovery.usual + taste)

    def effects(self, nodes: Indices) -> Floats:
        return np.asarray(self._shapes_at(nodes) * self.strengths)

    def near(self, center: Center) -> tuple[Indices, Floats]:
        near, span = self._shapes.near, self._shapes.near.span(center.node)
        nodes = near.columns[span].astype(np.int64)
        shape = near.values[span] + self._taste_axes[nodes] @ self._shapes.broad[center.node]
        return nodes, center.strength * shape.astype(np.float64)

    def _shapes_at(self, nodes: Indices) -> Floats:
        shapes, centers = self._shapes, self.nodes
        distinct, places = np.unique(nodes, return_inverse=True)
        moved = submatrix(shapes.near, centers, distinct).T[places]
        moved += self._taste_axes[nodes] @ shapes.broad[centers].T
        return np.where(nodes[:, None] == centers, shapes.peaks[centers], moved)


def find_centers(
    recovery: SparseRecovery, shapes: Shapes, panel: Panel, visible: Mask
) -> list[Center]:
    """Neither a center nor its evidence is an item that is not `visible`."""
    seen = recovery.seen
    positions = np.flatnonzero(visible[seen.nodes] & seen.known)
    if not len(positions):
        return []
    rated, ratings = seen.nodes[positions], seen.ratings[positions]
    around = restrict(shapes.links.take(rated), seen.blank + 1, rated)
    shown = recovery.predict(around.nodes)
    shown[around.own] = ratings
    sides = _sides(seen, shown, recovery.usual_at(around.nodes)) * visible[around.nodes]
    offsets = ratings - seen.usual
    candidates = find_candidates(around, shapes.weights, offsets, sides, light=seen.is_light)
    if not len(candidates.nodes):
        return []

    favor = np.where(candidates.own >= 0, _RATED_FAVOR, 1.0)
    favor *= candidates.support**_EVIDENCE_EXPONENT
    taste, room = _taste(recovery, shapes, panel, candidates.nodes), room_for(seen.blank + 1)
    chosen, strengths, evidence = pursue(
        shapes, recovery.prior.background, taste, candidates, favor, room
    )
    if seen.is_light and not len(chosen):
        return _lone_center(candidates, shapes, recovery.layers(candidates.nodes).taste, positions)
    shares = strengths**2 / np.sum(strengths**2)
    centers = [
        Center(node, strength, share, positions[behind[behind >= 0]])
        for node, strength, share, behind in zip(
            candidates.nodes[chosen].tolist(),
            strengths.tolist(),
            shares.tolist(),
            evidence,
            strict=True,
        )
    ]
    return sorted(centers, key=lambda center: -center.share)


def _taste(recovery: SparseRecovery, shapes: Shapes, panel: Panel, candidates: Indices) -> Taste:
    """In a large graph: on what the candidates move, and on a panel that stands for the rest."""
    width = len(shapes.weights)
    if recovery.seen.on_small_graph:
        nodes, weights = np.arange(width), shapes.weights.astype(np.float64)
    else:
        moved = restrict(shapes.near.take(candidates), width, candidates).nodes
        others = Vector(moved, np.ones(len(moved)), width).at(panel.nodes) == 0
        nodes = np.concatenate([moved, panel.nodes[others]])
        weights = np.concatenate([shapes.weights[moved], panel.weights[others]])
    return Taste(nodes, weights, recovery.layers(nodes).near, recovery.solution.loadings[HABITS:])


def _lone_center(
    candidates: Candidates, shapes: Shapes, taste: Floats, positions: Indices
) -> list[Center]:
    """A clear rating of an item that moves no others is still all that is known of a newcomer."""
    for k, (node, own) in enumerate(zip(candidates.nodes, candidates.own, strict=True)):
        if own >= 0 and candidates.sides[k] * taste[k] > 0:
            strength = float(taste[k] * np.sqrt(shapes.weights[node]))
            return [Center(int(node), strength, 1.0, positions[[own]])]
    return []


def _sides(seen: Observations, shown: Floats, usual: Floats) -> Sides:
    """1 where an item is rated or predicted clearly above the usual and its baseline; -1 below."""
    high = min(seen.usual + _CLEARLY * seen.baseline.deviation, (seen.usual + seen.scale.high) / 2)
    above, low = shown > usual, disliked_below(seen)
    return ((shown > high) & above).view(np.int8) - ((shown < low) & ~above).view(np.int8)


def disliked_below(seen: Observations) -> float:
    """Nobody would call a rating in the top quarter of the scale a dislike, however generous."""
    scale, clearly = seen.scale, seen.usual - _CLEARLY * seen.baseline.deviation
    return min(max(clearly, (seen.usual + scale.low) / 2), scale.top_quarter)
