"""The default profile's interest centers: a sparse approximation of a user's function."""

import numpy as np

from app.core.graph.atoms import Atoms, ImportanceSample
from app.core.graph.factors import BIAS_FEATURES
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.compact import SparseVector, compact_columns, submatrix, workspace
from app.core.kernels.sparse import scatter
from app.core.recovery.centers import Center, Interests
from app.core.recovery.centers_config import CONFIG
from app.core.recovery.estimate import Observations
from app.core.recovery.evidence import Candidates, Sides, find_candidates
from app.core.recovery.pursuit import Taste, pursue
from app.core.recovery.sfr import SparseRecovery
from app.lazy import lazy


class PursuedInterests(Interests):
    def __init__(
        self,
        recovery: SparseRecovery,
        atoms: Atoms,
        sample: ImportanceSample,
        visible: Mask,
        series: Indices,
    ) -> None:
        super().__init__(recovery, find_centers(recovery, atoms, sample, visible, series))
        self._atoms, self._taste_axes = atoms, recovery.prior.factors[:, BIAS_FEATURES:]

    @lazy
    def values(self) -> Floats:  # type: ignore[override]
        atoms, nodes, strengths = self._atoms, self.nodes, self.strengths
        taste = scatter(atoms.near, nodes, strengths, len(atoms.weights))
        taste += self._taste_axes @ (strengths @ atoms.broad[nodes]).astype(np.float32)
        taste[nodes] = self.effects(nodes).sum(axis=1)
        return np.asarray(self.recovery.usual + taste)

    def effects(self, nodes: Indices) -> Floats:
        return np.asarray(self._atoms_at(nodes) * self.strengths)

    def near(self, center: Center) -> tuple[Indices, Floats]:
        near, span = self._atoms.near, self._atoms.near.span(center.node)
        nodes = near.columns[span].astype(np.int64)
        shape = near.values[span] + self._taste_axes[nodes] @ self._atoms.broad[center.node]
        return nodes, center.strength * shape.astype(np.float64)

    def _atoms_at(self, nodes: Indices) -> Floats:
        atoms, centers = self._atoms, self.nodes
        distinct, places = np.unique(nodes, return_inverse=True)
        moved = submatrix(atoms.near, centers, distinct).T[places]
        moved += self._taste_axes[nodes] @ atoms.broad[centers].T
        return np.where(nodes[:, None] == centers, atoms.peaks[centers], moved)


def find_centers(
    recovery: SparseRecovery, atoms: Atoms, sample: ImportanceSample, visible: Mask, series: Indices
) -> list[Center]:
    """Find candidates, and choose among them by matching pursuit; largest share first.

    Neither a center nor its evidence is an item that is not `visible`.
    """
    observations = recovery.observations
    positions = np.flatnonzero(visible[observations.nodes] & observations.known)
    if not len(positions):
        return []
    if observations.on_small_graph:
        _ = recovery.values  # The pursuit needs it, and then all lookups can use it.
    rated, ratings = observations.nodes[positions], observations.ratings[positions]
    around = compact_columns(atoms.links.take(rated), observations.oov + 1, rated)
    shown = recovery.predict(around.nodes)
    shown[around.own] = ratings
    sides = _sides(observations, shown, recovery.usual_at(around.nodes)) * visible[around.nodes]
    offsets = ratings - observations.usual
    candidates = find_candidates(around, atoms.weights, offsets, sides, light=observations.is_light)
    if not len(candidates.nodes):
        return []

    favor = np.where(candidates.own >= 0, CONFIG.rated_favor, 1.0)
    favor *= candidates.support**CONFIG.evidence_exponent
    taste, scratch = (
        _taste(recovery, atoms, sample, candidates.nodes),
        workspace(observations.oov + 1),
    )
    pursuit = pursue(
        atoms, recovery.prior.factors, taste, candidates, favor, series[candidates.nodes], scratch
    )
    if observations.is_light and not len(pursuit.chosen):
        return _lone_center(candidates, atoms, recovery.layers(candidates.nodes).taste, positions)
    strengths = pursuit.relaxed_strengths()
    shares = strengths**2 / np.sum(strengths**2)
    centers = [
        Center(node, strength, share, positions[behind[behind >= 0]])
        for node, strength, share, behind in zip(
            candidates.nodes[pursuit.chosen].tolist(),
            strengths.tolist(),
            shares.tolist(),
            pursuit.evidence,
            strict=True,
        )
    ]
    return sorted(centers, key=lambda center: -center.share)


def _taste(
    recovery: SparseRecovery, atoms: Atoms, sample: ImportanceSample, candidates: Indices
) -> Taste:
    """The function to approximate, on all nodes of a small graph.

    In a large one it is on the nodes that the candidates move, and on a sample for the rest.
    """
    width = len(atoms.weights)
    if recovery.observations.on_small_graph:
        nodes, weights = np.arange(width), atoms.weights.astype(np.float64)
    else:
        moved = compact_columns(atoms.near.take(candidates), width, candidates).nodes
        others = SparseVector(moved, np.ones(len(moved)), width).at(sample.nodes) == 0
        nodes = np.concatenate([moved, sample.nodes[others]])
        weights = np.concatenate([atoms.weights[moved], sample.weights[others]])
    return Taste(
        nodes, weights, recovery.layers(nodes).near, recovery.solution.loadings[BIAS_FEATURES:]
    )


def _lone_center(
    candidates: Candidates, atoms: Atoms, taste: Floats, positions: Indices
) -> list[Center]:
    """A light user's clearest rating as their one center, even if it moves no other item."""
    for k, (node, own) in enumerate(zip(candidates.nodes, candidates.own, strict=True)):
        if own >= 0 and candidates.sides[k] * taste[k] > 0:
            strength = float(taste[k] * np.sqrt(atoms.weights[node]))
            return [Center(int(node), strength, 1.0, positions[[own]])]
    return []


def _sides(observations: Observations, shown: Floats, usual: Floats) -> Sides:
    """1 where an item is rated or predicted clearly above the usual and its baseline; -1 below."""
    high = min(
        observations.usual + CONFIG.clearly * observations.baseline.deviation,
        (observations.usual + observations.scale.high) / 2,
    )
    above, low = shown > usual, disliked_below(observations)
    return ((shown > high) & above).view(np.int8) - ((shown < low) & ~above).view(np.int8)


def disliked_below(observations: Observations) -> float:
    """The rating under which an item counts as disliked; never in the scale's top quarter."""
    scale, clearly = (
        observations.scale,
        observations.usual - CONFIG.clearly * observations.baseline.deviation,
    )
    return min(max(clearly, (observations.usual + scale.low) / 2), scale.top_quarter)
