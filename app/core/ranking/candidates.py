"""The few items of a large catalog that may come first for one user, found by rough scores."""

from typing import NamedTuple

import numpy as np

from app.core.graph.background import HABITS
from app.core.graph.baseline import Baseline
from app.core.graph.prior import Prior
from app.core.graph.shapes import Shapes
from app.core.kernels.arrays import Floats, Indices, Singles
from app.core.kernels.compact import Vector, distinct, spread
from app.core.kernels.selection import largest
from app.core.kernels.sparse import Rows, scatter
from app.core.ranking.pulls import LIKE_OVER_PULL, Pulls
from app.core.ranking.routes import Routes
from app.core.recovery.estimate import Estimate, Observations
from app.core.recovery.sfr import SparseRecovery

_ACCLAIMED = 20_000
# How far taste may lift an item: in lengths of its position on the axes; and, since a much rated
# item is tied closer to others, in standard deviations for each factor e in its number of ratings.
_LIFT_BY_AXES = 2.5
_LIFT_BY_RATINGS = 0.06
_SOURCES = 24
_KEPT = 400
_BORROWERS = 400


class Acclaimed(NamedTuple):
    """The nodes that many users could be predicted to like best, with their part of the model."""

    nodes: Indices
    biases: Singles
    background: Singles
    moved: Rows
    """Row `j`: how far a source on the node `j` moves each of these."""

    @classmethod
    def of(cls, baseline: Baseline, prior: Prior, counts: Indices) -> "Acclaimed":
        taste = prior.background[:, HABITS:]
        hopes = baseline.item_bias + _LIFT_BY_AXES * np.sqrt(np.einsum("ij,ij->i", taste, taste))
        hopes += _LIFT_BY_RATINGS * baseline.deviation * np.log1p(counts)
        nodes = np.sort(largest(hopes, _ACCLAIMED))
        moved = prior.green.take(nodes).transposed(len(counts))
        return cls(
            nodes, baseline.item_bias[nodes].astype(np.float32), prior.background[nodes], moved
        )


def likely_highest(acclaimed: Acclaimed, shapes: Shapes, estimate: Estimate) -> Indices:
    """By predicted rating: the best of the acclaimed, and those near the strongest sources."""
    seen, values, near = estimate.seen, acclaimed.biases.astype(np.float64), acclaimed.nodes[:0]
    if isinstance(estimate, SparseRecovery):
        on, sources = estimate.solution.reach.nodes, estimate.solution.sources
        values += acclaimed.background @ estimate.solution.loadings.astype(np.float32)
        values += scatter(acclaimed.moved, on, sources, len(values))
        strongest = on[largest(sources, _SOURCES)]
        near = np.concatenate([strongest, shapes.near.take(strongest).columns])
    best = acclaimed.nodes[_best(values, _KEPT + len(seen.items))]
    nodes = distinct(np.concatenate([best, near]), seen.blank + 1)
    values = estimate.values_of(nodes)
    return _with_borrowers(seen, nodes, values, values - seen.usual)


def likely_picks(routes: Routes, pulls: Pulls, seen: Observations) -> Indices:
    """By the chance of a pick: what the user's picks lead to, and what is widely chosen."""
    width, history = seen.blank + 1, pulls.history
    nodes = distinct(np.concatenate([routes.widely_chosen, pulls.led_to, history.nodes]), width)
    totals = pulls.on_nodes(nodes)
    liked = Vector(history.nodes, pulls.likes, width).at(nodes)
    return _with_borrowers(seen, nodes, totals, totals + LIKE_OVER_PULL * liked)


def _best(scores: Floats, count: int) -> Indices:
    """In no order."""
    return scores.argpartition(-count)[-count:] if count < len(scores) else np.arange(len(scores))


def _with_borrowers(seen: Observations, nodes: Indices, merits: Floats, lent: Floats) -> Indices:
    """The best unrated nodes, the items that borrow most of `lent`, and those just edited."""
    links = seen.links
    found = [nodes[_best(np.where(seen.rated[nodes], -np.inf, merits), _KEPT)]]
    if links.exist:
        settled, lenders = links.settled, _best(lent, _KEPT)
        rows, borrowed, _ = spread(
            settled.borrowers, nodes[lenders], lent[lenders], settled.lenders.height
        )
        found += [links.owners[rows[_best(borrowed, _BORROWERS)]]]
        found += [links.owners[settled.lenders.height :]]
    return np.sort(distinct(np.concatenate(found), links.size))
