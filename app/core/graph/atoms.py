"""The dictionary of atoms for interest centers: how a center on each item would move the others.

The prior covariance of two items is `G diag(c) Gᵀ + T Tᵀ`, with `c` the source variances and `T`
the taste axes. The atom of item `j` is its column of that covariance, in which the item's own
source stands for all the sources that it shares with others:

    φ_j ∝ source_weight · c_j · G[:, j] + T C T[j]        stored as  near[j] + T broad[j]

The prior has `C = I`. Users' recovered functions spread otherwise over the axes than it expects,
and `C` follows them: see `_axis_covariance`.

Atoms are compared in the inner product `⟨x, y⟩ = Σ weights · x · y`, where an item weighs its share
of all ratings, and with `φ_j[j]` left out: a rating that disagrees with its surroundings then gains
nothing from being a center. Each atom has the length 1.
"""

from typing import NamedTuple

import numpy as np

from app.core.graph.edges import Graph
from app.core.graph.factors import BIAS_FEATURES
from app.core.graph.prior import Prior
from app.core.kernels.arrays import Floats, Indices, Singles
from app.core.kernels.selection import cut_rows
from app.core.kernels.sparse import Csr


class AtomConfig(NamedTuple):
    near_entries: int = 96
    """The entries kept of an item's column of `G`."""
    source_weight: float = 1.6
    """A factor on the item's own source, for the others that it stands for. With all sources
    summed exactly, centers carry no more, and the items that they move are less like them."""
    latent_weight: float = 2.5
    """A factor on the latent axes, along which a user's prior mean varies too. It gains three
    points of carry on ml-1m."""
    flattening: float = 0.3
    """From 0, which leaves the axes' variances as they are, to 1, which makes them equal. Many
    ratings bring out the minor axes, which the prior shrinks. It gains two points."""
    links: int = 24
    """The most similar items that each rating can be evidence for. It bounds a request's cost."""
    sampled_items: int = 2000
    """In a large graph, a sample of at most this many items stands for all in an inner product."""


CONFIG = AtomConfig()


class Atoms(NamedTuple):
    weights: Singles
    near: Csr
    """Row `j`: the items that `j` moves most, by weighted square."""
    broad: Singles
    peaks: Singles
    """`φ_j[j]` in a prediction: a center moves itself as far as it moves any item near it."""
    near_axes: Singles
    """Row `j`: `⟨near[j], T⟩`. With `axes`, it gives any `⟨φ_j, φ_k⟩` from two short rows."""
    axes: Floats
    """`⟨T, T⟩`."""
    links: Csr
    """Each item's most similar items by ratings, whose ratings count as its evidence."""


class ImportanceSample(NamedTuple):
    """Nodes that stand for all in an inner product, drawn in proportion to their weights."""

    nodes: Indices
    weights: Floats

    @classmethod
    def of(cls, weights: Singles) -> "ImportanceSample":
        chances = np.minimum(CONFIG.sampled_items * weights.astype(np.float64), 1)
        nodes = np.flatnonzero(np.diff(np.floor(np.cumsum(chances)), prepend=0))
        return cls(nodes, weights[nodes] / chances[nodes])


def build_atoms(links: Csr, prior: Prior, counts: Indices) -> Atoms:
    weights = (counts / max(int(counts.sum()), 1)).astype(np.float32)
    taste = prior.factors[:, BIAS_FEATURES:]
    weighted_taste = taste * weights[:, None]
    axes = (taste.T @ weighted_taste).astype(np.float64)

    near = _near(prior, weights)
    near_axes = near.to_scipy() @ weighted_taste
    broad = taste @ _axis_covariance(prior, axes)

    # The squared length of each atom, with and without its entry for its own item.
    own = np.einsum("ij,ij->i", taste, broad)
    whole = near.with_values(near.values**2 * weights[near.columns]).sums
    whole += np.einsum("ij,ij->i", broad @ axes + 2 * near_axes, broad)
    others = whole - weights * own**2
    moves_others = others > np.maximum(1e-4 * whole, 1e-18)
    scales = 1 / np.sqrt(np.where(moves_others, others, np.inf))
    peaks = np.maximum(own, 0) + near.to_scipy().max(axis=1).toarray()
    return Atoms(
        weights,
        near.with_values(near.values * scales[near.rows]),
        np.ascontiguousarray(broad * scales[:, None], dtype=np.float32),
        (peaks * scales).astype(np.float32),
        np.ascontiguousarray(near_axes * scales[:, None], dtype=np.float32),
        axes,
        links,
    )


def _near(prior: Prior, weights: Singles) -> Csr:
    """Each item's effect on the items near it: `Atoms.near`, before scaling to the length 1."""
    columns = prior.green.transposed()
    squares = columns.values**2 * weights[columns.columns] * (columns.columns != columns.rows)
    near = cut_rows(columns, squares, CONFIG.near_entries)
    del columns, squares
    return near.with_values(near.values * CONFIG.source_weight * prior.source_variances[near.rows])


def _axis_covariance(prior: Prior, axes: Floats) -> Floats:
    """`C = diag(latent_weight on the latent axes) · (⟨T, T⟩ / its mean eigenvalue)^−flattening`."""
    weights = np.ones(len(axes))
    if prior.prior_mean is not None:
        is_latent = prior.prior_mean[:, BIAS_FEATURES:].any(axis=0)
        weights[is_latent] = CONFIG.latent_weight
    if not axes.any():
        return np.diag(weights)
    variances, directions = np.linalg.eigh(axes)
    relative = np.maximum(variances / variances.mean(), 1e-3)  # An empty axis stays finite.
    return np.asarray(weights[:, None] * directions * relative**-CONFIG.flattening @ directions.T)


def evidence_links(graph: Graph) -> Csr:
    """`Atoms.links`, which need only the graph."""
    similarity = graph.similarity.to_scipy()
    links = Csr.from_scipy(similarity.maximum(similarity.T).tocsr())
    return cut_rows(links, links.values, CONFIG.links)
