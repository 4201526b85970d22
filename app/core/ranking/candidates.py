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


class CandidatesConfig(NamedTuple):
    candidates: int = 400
    """The nodes of the graph that are scored in full."""
    cold_candidates: int = 800
    """The cold items that are. Their first estimate is rougher, so there are more of them."""
    shortlist: int = 20_000
    """The nodes among which the candidates for predictions are sought."""
    lift_by_factors: float = 2.5
    """How far taste may lift an item's rating, in lengths of its factors."""
    lift_by_ratings: float = 0.06
    """A much rated item is tied closer to others: the standard deviations for each factor e."""
    strongest_sources: int = 24
    """The items near this many of a user's sources are candidates too, shortlisted or not."""


CONFIG = CandidatesConfig()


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
        lifts = CONFIG.lift_by_factors * np.sqrt(np.einsum("ij,ij->i", taste, taste))
        lifts = lifts + CONFIG.lift_by_ratings * baseline.deviation * np.log1p(counts)
        nodes = np.sort(largest(baseline.item_bias + lifts, CONFIG.shortlist))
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
            strongest = on[largest(sources, CONFIG.strongest_sources)]
            near = np.concatenate([strongest, self.near.take(strongest).columns])
        best = self.nodes[_top(values, CONFIG.candidates + len(observations.items))]
        nodes = distinct(np.concatenate([best, near]), observations.oov + 1)
        values = estimate.values_of(nodes)
        links, passed = observations.links, values - observations.usual
        dependents, offsets = links.base.dependents, links.base.offsets
        return with_cold_items(
            links, dependents, observations.consumed, nodes, values, passed, offsets
        )


def with_cold_items(
    links: ContentLinks,
    dependents: Csr,
    consumed: Indices,
    nodes: Indices,
    scores: Floats,
    passed: Floats,
    offsets: Floats | None = None,
) -> Indices:
    """The candidates: the best unconsumed `nodes`, the best cold items, and all edited items.

    A cold item is rated by what it inherits: the scores that its neighbors have `passed` on, times
    its weights in `dependents`. For predictions, its entry in `offsets` adds the bias that content
    gives it.
    """
    used = SparseVector(links.nodes_of(consumed), np.ones(len(consumed)), links.oov + 1).at(nodes)
    found = [nodes[_top(np.where(used, -np.inf, scores), CONFIG.candidates)]]
    if links.exist:
        base_rows, best = links.base.neighbors.height, _top(passed, CONFIG.candidates)
        rows, inherited, _ = sparse_scatter(dependents, nodes[best], passed[best], base_rows)
        if offsets is not None:
            inherited += offsets[rows]
        found += [
            links.owners[rows[_top(inherited, CONFIG.cold_candidates)]],
            links.owners[base_rows:],
        ]
    return np.sort(distinct(np.concatenate(found), links.size))


def _top(scores: Floats, count: int) -> Indices:
    """The positions of the largest scores, in no order."""
    return scores.argpartition(-count)[-count:] if count < len(scores) else np.arange(len(scores))
