"""Orthogonal matching pursuit (Pati et al., 1993) over the atoms of interest centers.

It greedily minimises `‖f − Σ strength_j φ_j‖² + ridge ‖strength‖²`, for a user's function `f` and
the atoms `φ` of `graph/atoms.py`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.graph.atoms import Atoms
from app.core.graph.factors import BIAS_FEATURES
from app.core.kernels.arrays import Floats, Indices, Singles, dot, kernel
from app.core.kernels.compact import Workspace, clear
from app.core.kernels.sparse import row_times
from app.core.recovery.centers_config import CONFIG
from app.core.recovery.evidence import Candidates, claim_evidence


class Taste(NamedTuple):
    """The function to approximate, `G s + T β`, on the nodes that inner products run over."""

    nodes: Indices
    weights: Floats
    """Each node's weight in an inner product. A sampled node stands for many."""
    near: Floats
    """`G s`."""
    loadings: Floats
    """`β`."""


class Pursuit(NamedTuple):
    chosen: Indices
    """Positions among the candidates, in the order of their choice."""
    strengths: Floats
    evidence: Indices
    """For each center, the positions of its ratings, strongest first, padded with -1."""
    factor: Floats
    """Column `chosen[k]` is column `k` of the Cholesky factor of the fit."""

    def relaxed_strengths(self) -> Floats:
        """The strengths under `final_ridge`; or as they are, if that would turn a center's sign."""
        upper = np.triu(self.factor[:, self.chosen])
        penalised = upper.T @ upper
        relief = (CONFIG.ridge - CONFIG.final_ridge) * np.eye(len(upper))
        relaxed = np.linalg.solve(penalised - relief, penalised @ self.strengths)
        keeps_signs = (relaxed * self.strengths > 0).all()
        return np.asarray(relaxed) if keeps_signs else self.strengths


@kernel
def pursue(
    atoms: Atoms,
    factors: Singles,
    taste: Taste,
    candidates: Candidates,
    favor: Floats,
    series: Indices,
    scratch: Workspace,
) -> Pursuit:
    """Take the candidate that removes most of `taste`, times its `favor`; fit again; repeat.

    The fit is a ridge regression, kept as a Cholesky factor that grows by a row each round. A
    candidate must keep its sign, differ from those chosen, be of another of the `series` (0 is
    none), and rest mainly on ratings that none of them has claimed.
    """
    nodes, sides, count = candidates.nodes, candidates.sides, len(candidates.nodes)
    own = np.empty(count)
    for k, node in enumerate(nodes):
        own[k] = dot(factors[node, BIAS_FEATURES:], atoms.broad[node])
    correlations, length = _project(atoms, factors, taste, nodes, own, scratch)
    unexplained = np.full(count, 1 + CONFIG.ridge)
    factor, steps = np.zeros((CONFIG.max_centers, count)), np.zeros(CONFIG.max_centers)
    chosen, strengths = np.zeros(CONFIG.max_centers, dtype=np.int64), np.zeros(0)
    evidence = np.full((CONFIG.max_centers, CONFIG.max_evidence), -1)
    claimed = np.zeros(candidates.evidence.columns.max() + 1, dtype=np.bool_)
    open_, found, likes = np.ones(count, dtype=np.bool_), 0, False

    while found < CONFIG.max_centers:
        best, most = -1, 0.0
        for k in range(count):
            gain = correlations[k] ** 2 / unexplained[k]
            needed = CONFIG.min_gain if sides[k] < 0 or likes else CONFIG.min_gain_of_first_like
            worthwhile = correlations[k] * sides[k] > 0 and gain > needed * length
            if open_[k] and worthwhile and gain * favor[k] > most:
                best, most = k, gain * favor[k]
        if best < 0:
            break
        open_[best], chosen[found] = False, best
        factor[found, best] = pivot = np.sqrt(unexplained[best])
        steps[found] = correlations[best] / pivot
        fitted = _back_substitute(factor, chosen[: found + 1], steps)
        if not _keep_sides(fitted, sides, chosen) or not claim_evidence(
            candidates, best, claimed, evidence[found]
        ):
            continue

        cosines = _cosines(atoms, factors, nodes, own, best, scratch)
        for k in range(count):
            if k != best:
                factor[found, k] = (
                    cosines[k] - dot(factor[:found, k], factor[:found, best])
                ) / pivot
                correlations[k] -= factor[found, k] * steps[found]
                unexplained[k] = max(unexplained[k] - factor[found, k] ** 2, CONFIG.ridge)
                is_sibling = series[k] != 0 and series[k] == series[best]
                open_[k] &= abs(cosines[k]) < CONFIG.max_cosine and not is_sibling
        strengths, found, likes = fitted, found + 1, likes or sides[best] > 0

    return Pursuit(chosen[:found], strengths, evidence[:found], factor[:found])


@kernel
def _project(
    atoms: Atoms, factors: Singles, taste: Taste, nodes: Indices, own: Floats, scratch: Workspace
) -> tuple[Floats, float]:
    """`⟨φ, taste⟩` for each of the nodes, and `⟨taste, taste⟩`."""
    result, whole = np.empty(len(nodes)), np.zeros(factors.shape[1], dtype=np.float32)
    along, weighted, length = np.empty(len(taste.loadings)), scratch.view(np.float32), 1e-30
    for k, node in enumerate(taste.nodes):
        weighted[node] = amount = np.float32(taste.weights[k] * taste.near[k])
        length += amount * taste.near[k]
        for axis in range(len(whole)):
            whole[axis] += amount * factors[node, axis]
    for axis in range(len(along)):
        along[axis] = whole[BIAS_FEATURES + axis] + dot(atoms.axes[axis], taste.loadings)
        length += taste.loadings[axis] * (whole[BIAS_FEATURES + axis] + along[axis])
    for k, node in enumerate(nodes):
        total, broad = np.float64(row_times(atoms.near, node, weighted)), 0.0
        for axis in range(len(along)):
            total += atoms.near_axes[node, axis] * taste.loadings[axis]
            total += atoms.broad[node, axis] * along[axis]
            broad += factors[node, BIAS_FEATURES + axis] * taste.loadings[axis]
        result[k] = total - own[k] * (weighted[node] + atoms.weights[node] * broad)
    clear(scratch, taste.nodes)
    return result, length


@kernel
def _cosines(
    atoms: Atoms, factors: Singles, nodes: Indices, own: Floats, k: int, scratch: Workspace
) -> Floats:
    """`⟨φ_j, φ⟩` for each node `j`, with the atom `φ` of `nodes[k]`."""
    (starts, columns, values), weights, center = atoms.near, atoms.weights, nodes[k]
    broad, result = atoms.broad[center], np.empty(len(nodes))
    along, sparse = np.empty(len(broad), dtype=np.float32), scratch.view(np.float32)
    # The sparse part of an atom includes the entry that cancels its effect on its own item.
    sparse[center] = -own[k] * weights[center]
    for entry in range(starts[center], starts[center + 1]):
        sparse[columns[entry]] = values[entry] * weights[columns[entry]]
    for axis in range(len(broad)):
        along[axis] = atoms.near_axes[center, axis] + dot(atoms.axes[axis], broad)
        along[axis] += sparse[center] * factors[center, BIAS_FEATURES + axis]

    for j, node in enumerate(nodes):
        total, at_node = row_times(atoms.near, node, sparse), np.float32(0)
        for axis in range(len(broad)):
            total += atoms.near_axes[node, axis] * broad[axis]
            total += atoms.broad[node, axis] * along[axis]
            at_node += factors[node, BIAS_FEATURES + axis] * broad[axis]
        result[j] = total - own[j] * (sparse[node] + weights[node] * at_node)
    sparse[center] = 0
    for entry in range(starts[center], starts[center + 1]):
        sparse[columns[entry]] = 0
    return result


@kernel
def _back_substitute(factor: Floats, chosen: Indices, steps: Floats) -> Floats:
    """The strengths of the chosen atoms, from the Cholesky factor."""
    strengths = steps[: len(chosen)].copy()
    for row in range(len(chosen) - 1, -1, -1):
        for later in range(row + 1, len(chosen)):
            strengths[row] -= factor[row, chosen[later]] * strengths[later]
        strengths[row] /= factor[row, chosen[row]]
    return strengths


@kernel
def _keep_sides(strengths: Floats, sides: NDArray[np.int8], chosen: Indices) -> bool:
    """Whether every strength has the sign of its candidate's side."""
    kept = True
    for k, strength in enumerate(strengths):
        kept &= strength * sides[chosen[k]] > 0
    return kept
