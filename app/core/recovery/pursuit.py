"""Orthogonal matching pursuit: the few shapes that together come closest to a user's function."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.graph.background import HABITS
from app.core.graph.shapes import Shapes
from app.core.kernels.arrays import Floats, Indices, Singles, dot, kernel
from app.core.kernels.compact import Room, clear
from app.core.kernels.selection import keep_largest
from app.core.kernels.sparse import row_times
from app.core.recovery.evidence import Candidates

MAX_CENTERS = 8
MAX_EVIDENCE = 6

_RIDGE = 0.05
_MAX_COSINE = 0.7
# As shares of the function's squared length. Nobody is known by their dislikes alone.
_MIN_GAIN = 0.012
_MIN_GAIN_OF_FIRST_LIKE = 0.002
# A rating joins a center's evidence if it speaks at least this share as much as another.
_MIN_EVIDENCE = 0.1


class Taste(NamedTuple):
    """The function to come close to, `G s + T β`, on the nodes that inner products run over."""

    nodes: Indices
    weights: Floats
    """A node that a candidate is or moves has its own; any other may stand for many."""
    near: Floats
    """`G s`."""
    loadings: Floats
    """`β`."""


class Pursuit(NamedTuple):
    chosen: Indices
    """Places among the candidates, in the order of their choice."""
    strengths: Floats
    evidence: Indices
    """For each, the places of its ratings, strongest first, padded with -1."""


@kernel
def pursue(
    shapes: Shapes,
    background: Singles,
    taste: Taste,
    candidates: Candidates,
    favor: Floats,
    places: Room,
) -> Pursuit:
    """Take the candidate that removes most of `taste`, times its `favor`; fit again; repeat.

    The fit is a ridge regression, kept as a Cholesky factor that grows by a row each round. A
    candidate must pull its own way, differ from those chosen, and rest mainly on ratings that
    none of them has claimed.
    """
    nodes, sides, count = candidates.nodes, candidates.sides, len(candidates.nodes)
    own = np.empty(count)
    for k, node in enumerate(nodes):
        own[k] = dot(background[node, HABITS:], shapes.broad[node])
    left, length = _project(shapes, background, taste, nodes, own, places)
    room = np.full(count, 1 + _RIDGE)
    factor, steps = np.zeros((MAX_CENTERS, count)), np.zeros(MAX_CENTERS)
    chosen, strengths = np.zeros(MAX_CENTERS, dtype=np.int64), np.zeros(0)
    evidence = np.full((MAX_CENTERS, MAX_EVIDENCE), -1)
    claimed = np.zeros(candidates.evidence.columns.max() + 1, dtype=np.bool_)
    open_, found, likes = np.ones(count, dtype=np.bool_), 0, False

    while found < MAX_CENTERS:
        best, most = -1, 0.0
        for k in range(count):
            gain = left[k] ** 2 / room[k]
            needed = _MIN_GAIN if sides[k] < 0 or likes else _MIN_GAIN_OF_FIRST_LIKE
            worthwhile = left[k] * sides[k] > 0 and gain > needed * length
            if open_[k] and worthwhile and gain * favor[k] > most:
                best, most = k, gain * favor[k]
        if best < 0:
            break
        open_[best], chosen[found] = False, best
        factor[found, best] = pivot = np.sqrt(room[best])
        steps[found] = left[best] / pivot
        fitted = _back_substitute(factor, chosen[: found + 1], steps)
        if not _keep_sides(fitted, sides, chosen) or not _claim(
            candidates, best, claimed, evidence[found]
        ):
            continue

        cosines = _cosines(shapes, background, nodes, own, best, places)
        for k in range(count):
            if k != best:
                factor[found, k] = (
                    cosines[k] - dot(factor[:found, k], factor[:found, best])
                ) / pivot
                left[k] -= factor[found, k] * steps[found]
                room[k] = max(room[k] - factor[found, k] ** 2, _RIDGE)
                open_[k] &= abs(cosines[k]) < _MAX_COSINE
        strengths, found, likes = fitted, found + 1, likes or sides[best] > 0

    return Pursuit(chosen[:found], strengths, evidence[:found])


@kernel
def _project(
    shapes: Shapes, background: Singles, taste: Taste, nodes: Indices, own: Floats, room: Room
) -> tuple[Floats, float]:
    """`⟨φ, taste⟩` for each of the nodes, and `⟨taste, taste⟩`."""
    result, whole = np.empty(len(nodes)), np.zeros(background.shape[1], dtype=np.float32)
    along, weighted, length = np.empty(len(taste.loadings)), room.view(np.float32), 1e-30
    for k, node in enumerate(taste.nodes):
        weighted[node] = amount = np.float32(taste.weights[k] * taste.near[k])
        length += amount * taste.near[k]
        for axis in range(len(whole)):
            whole[axis] += amount * background[node, axis]
    for axis in range(len(along)):
        along[axis] = whole[HABITS + axis] + dot(shapes.axes[axis], taste.loadings)
        length += taste.loadings[axis] * (whole[HABITS + axis] + along[axis])
    for k, node in enumerate(nodes):
        total, broad = np.float64(row_times(shapes.near, node, weighted)), 0.0
        for axis in range(len(along)):
            total += shapes.near_axes[node, axis] * taste.loadings[axis]
            total += shapes.broad[node, axis] * along[axis]
            broad += background[node, HABITS + axis] * taste.loadings[axis]
        result[k] = total - own[k] * (weighted[node] + shapes.weights[node] * broad)
    clear(room, taste.nodes)
    return result, length


@kernel
def _cosines(
    shapes: Shapes, background: Singles, nodes: Indices, own: Floats, k: int, room: Room
) -> Floats:
    """`⟨φ_j, φ⟩` for each node `j`, with the shape `φ` of `nodes[k]`."""
    (starts, columns, values), weights, center = shapes.near, shapes.weights, nodes[k]
    broad, result = shapes.broad[center], np.empty(len(nodes))
    along, sparse = np.empty(len(broad), dtype=np.float32), room.view(np.float32)
    # The sparse part of a shape includes the entry that cancels its effect on its own item.
    sparse[center] = -own[k] * weights[center]
    for entry in range(starts[center], starts[center + 1]):
        sparse[columns[entry]] = values[entry] * weights[columns[entry]]
    for axis in range(len(broad)):
        along[axis] = shapes.near_axes[center, axis] + dot(shapes.axes[axis], broad)
        along[axis] += sparse[center] * background[center, HABITS + axis]

    for j, node in enumerate(nodes):
        total, at_node = row_times(shapes.near, node, sparse), np.float32(0)
        for axis in range(len(broad)):
            total += shapes.near_axes[node, axis] * broad[axis]
            total += shapes.broad[node, axis] * along[axis]
            at_node += background[node, HABITS + axis] * broad[axis]
        result[j] = total - own[j] * (sparse[node] + weights[node] * at_node)
    sparse[center] = 0
    for entry in range(starts[center], starts[center + 1]):
        sparse[columns[entry]] = 0
    return result


@kernel
def _claim(candidates: Candidates, k: int, claimed: NDArray[np.bool_], evidence: Indices) -> bool:
    """Give a candidate its own rating and the strongest others, if it rests on unclaimed ones."""
    starts, ratings, amounts = candidates.evidence
    best, strongest = np.zeros(MAX_EVIDENCE, np.uint32), np.zeros(MAX_EVIDENCE, np.float32)
    balance, own = 0.0, candidates.own[k]
    for entry in range(starts[k], starts[k + 1]):
        rating, amount = int(np.int64(ratings[entry])), np.float64(amounts[entry])
        if claimed[rating] and rating == own:
            return False
        balance += -amount if claimed[rating] else amount
        if not claimed[rating] and rating != own and amount > strongest[-1]:
            keep_largest(best, strongest, rating, amount)
    floor = _MIN_EVIDENCE * strongest[0]
    if own >= 0:
        keep_largest(best, strongest, own, np.float64(strongest[0] + 1))
    if balance <= 0 or strongest[candidates.needed[k] - 1] <= floor:
        return False
    for slot in range(MAX_EVIDENCE):
        if strongest[slot] > floor:
            evidence[slot], claimed[best[slot]] = best[slot], True
    return True


@kernel
def _back_substitute(factor: Floats, chosen: Indices, steps: Floats) -> Floats:
    strengths = steps[: len(chosen)].copy()
    for row in range(len(chosen) - 1, -1, -1):
        for later in range(row + 1, len(chosen)):
            strengths[row] -= factor[row, chosen[later]] * strengths[later]
        strengths[row] /= factor[row, chosen[row]]
    return strengths


@kernel
def _keep_sides(strengths: Floats, sides: NDArray[np.int8], chosen: Indices) -> bool:
    kept = True
    for k, strength in enumerate(strengths):
        kept &= strength * sides[chosen[k]] > 0
    return kept
