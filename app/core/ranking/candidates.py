"""Candidate generation, for catalogs that are too large to score whole at each request."""

from typing import NamedTuple, Self

import numpy as np

from app.core.graph.atoms import Atoms
from app.core.graph.baseline import Baseline
from app.core.graph.factors import BIAS_FEATURES
from app.core.graph.links import ContentLinks
from app.core.graph.prior import Prior
from app.core.kernels.arrays import Floats, Indices, Singles
from app.core.kernels.compact import SparseVector, distinct, sparse_scatter
from app.core.kernels.selection import largest
from app.core.kernels.sparse import Csr, scatter
from app.core.recovery.estimate import Estimate
from app.core.recovery.sfr import SparseRecovery

_CANDIDATES = 400
_COLD_CANDIDATES = 800
_SHORTLIST = 20_000
# How far taste may lift an item: in lengths of its factors; and, since a much rated item is tied
# closer to others, in standard deviations for each factor e in its number of ratings.
_LIFT_BY_FACTORS = 2.5
_LIFT_BY_RATINGS = 0.06
_STRONGEST_SOURCES = 24


class Shortlist(NamedTuple):
    """The nodes whose predicted rating can rise highest, with their rows of the rating model."""

    nodes: Indices
    biases: Singles
    factors: Singles
    green: Csr
    """Row `j`: how far a source on the node `j` moves each of `nodes`."""
    near: Csr
    """Row `j`: the nodes, shortlisted or not, that a source on `j` moves most."""

    @classmethod
    def of(cls, baseline: Baseline, prior: Prior, atoms: Atoms, counts: Indices) -> Self:
        taste = prior.factors[:, BIAS_FEATURES:]
        lifts = _LIFT_BY_FACTORS * np.sqrt(np.einsum("ij,ij->i", taste, taste))
        lifts = lifts + _LIFT_BY_RATINGS * baseline.deviation * np.log1p(counts)
        nodes = np.sort(largest(baseline.item_bias + lifts, _SHORTLIST))
        biases, green = baseline.item_bias[nodes].astype(np.float32), prior.green.take(nodes)
        return cls(nodes, biases, prior.factors[nodes], green.transposed(len(counts)), atoms.near)

    def candidates(self, estimate: Estimate) -> Indices:
        """For predictions: the best of the shortlist, and the items near the strongest sources."""
        observations, values, near = (
            estimate.observations,
            self.biases.astype(np.float64),
            self.nodes[:0],
        )
        if isinstance(estimate, SparseRecovery):
            on, sources = estimate.solution.reach.nodes, estimate.solution.sources
            values += self.factors @ estimate.solution.loadings.astype(np.float32)
            values += scatter(self.green, on, sources, len(values))
            strongest = on[largest(sources, _STRONGEST_SOURCES)]
            near = np.concatenate([strongest, self.near.take(strongest).columns])
        best = self.nodes[_top(values, _CANDIDATES + len(observations.items))]
        nodes = distinct(np.concatenate([best, near]), observations.oov + 1)
        values = estimate.values_of(nodes)
        settled, heritable = observations.links.settled, values - observations.usual
        return with_cold_items(
            observations.links,
            settled.dependents,
            observations.consumed,
            nodes,
            values,
            heritable,
            settled.offsets,
        )


def with_cold_items(
    links: ContentLinks,
    dependents: Csr,
    consumed: Indices,
    nodes: Indices,
    scores: Floats,
    heritable: Floats,
    offsets: Floats | None = None,
) -> Indices:
    """The candidates: the best unconsumed `nodes`, the best cold items, and all edited items.

    A cold item is rated by what it inherits: its neighbors' `heritable` scores, times its weights
    in `dependents`. For predictions, its entry in `offsets` adds the bias that content gives it.
    """
    used = SparseVector(links.nodes_of(consumed), np.ones(len(consumed)), links.oov + 1).at(nodes)
    found = [nodes[_top(np.where(used, -np.inf, scores), _CANDIDATES)]]
    if links.exist:
        settled, best = links.settled.neighbors.height, _top(heritable, _CANDIDATES)
        rows, inherited, _ = sparse_scatter(dependents, nodes[best], heritable[best], settled)
        if offsets is not None:
            inherited += offsets[rows]
        found += [links.owners[rows[_top(inherited, _COLD_CANDIDATES)]], links.owners[settled:]]
    return np.sort(distinct(np.concatenate(found), links.size))


def _top(scores: Floats, count: int) -> Indices:
    """The positions of the largest scores, in no order."""
    return scores.argpartition(-count)[-count:] if count < len(scores) else np.arange(len(scores))
