"""The dictionary of atoms for interest centers: how a center on each item would move the others.

A center moves the items near it as a source does, by its column of `G`, and those further off along
its direction on the taste axes `T`:

    φ_j = near[j] + T broad[j]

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
    """The entries kept of an item's column of `G`. The taste axes stand in for the rest."""
    taste_share: float = 0.7
    """The length of an atom's direction of taste, beside that of its column of `G`."""
    links: int = 24
    """The most similar items that each rating can be evidence for. It bounds a request's cost."""
    sampled_items: int = 2000
    """In a large graph, a sample of at most this many items stands for all in an inner product."""


CONFIG = AtomConfig()


class Atoms(NamedTuple):
    weights: Singles
    near: Csr
    """Row `j`: the items that `j` moves most, by weighted square, largest first."""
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


def build_atoms(graph: Graph, prior: Prior, counts: Indices) -> Atoms:
    weights = (counts / max(int(counts.sum()), 1)).astype(np.float32)
    taste = prior.factors[:, BIAS_FEATURES:]
    weighted_taste = taste * weights[:, None]
    axes = (taste.T @ weighted_taste).astype(np.float64)

    columns = prior.green.transposed()
    squares = columns.values**2 * weights[columns.columns] * (columns.columns != columns.rows)
    near = cut_rows(columns, squares, CONFIG.near_entries)
    near_axes = near.to_scipy() @ weighted_taste

    # The cut-off tail of a column is smooth, so the taste axes can stand in for it.
    tails = columns.to_scipy() @ weighted_taste - near_axes
    tails -= columns.to_scipy().diagonal()[:, None] * weighted_taste
    column_lengths = np.sqrt(columns.with_values(squares).sums)
    taste_lengths = np.sqrt(_squares(taste, axes))
    # An item that is nobody's neighbor has only its direction of taste.
    mix = (
        CONFIG.taste_share
        * np.where(column_lengths > 0, column_lengths, 1)
        * _inverse(taste_lengths)
    )
    broad = taste * mix[:, None] + tails @ np.linalg.pinv(axes, rtol=1e-4, hermitian=True)

    own = np.einsum("ij,ij->i", taste, broad)
    whole = near.with_values(near.values**2 * weights[near.columns]).sums + _squares(broad, axes)
    whole += 2 * np.einsum("ij,ij->i", near_axes, broad)
    others = whole - weights * own**2
    scales = _inverse(np.sqrt(np.where(others > 1e-4 * whole, others, 0)))
    peaks = np.maximum(own, 0) + near.to_scipy().max(axis=1).toarray()
    return Atoms(
        weights,
        near.with_values(near.values * scales[near.rows]),
        np.ascontiguousarray(broad * scales[:, None], dtype=np.float32),
        (peaks * scales).astype(np.float32),
        np.ascontiguousarray(near_axes * scales[:, None], dtype=np.float32),
        axes,
        _links(graph),
    )


def _links(graph: Graph) -> Csr:
    similarity = graph.similarity.to_scipy()
    links = Csr.from_scipy(similarity.maximum(similarity.T).tocsr())
    return cut_rows(links, links.values, CONFIG.links)


def _squares(directions: Singles | Floats, axes: Floats) -> Floats:
    """The squared length of `T x`, for each row `x`."""
    return np.asarray(np.einsum("ij,ij->i", directions @ axes, directions).clip(0))


def _inverse(lengths: Floats) -> Floats:
    return 1 / np.where(lengths > 1e-9, lengths, np.inf)
