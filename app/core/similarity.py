"""Similarity between items: by audience, by ratings and by content."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from app.core.graph.content import ContentIndex, Features, unpacked
from app.core.graph.edges import Graph
from app.core.kernels.arrays import Floats, Indices, Singles
from app.core.kernels.compact import submatrix
from app.core.kernels.selection import cut_rows
from app.core.kernels.sparse import Csr, scatter

AUDIENCE_NEIGHBORS = 40
_AUDIENCE_DAMPING = 5.0
# The three kinds' shares in the similarity to one item.
_BY_AUDIENCE = 0.3
_BY_RATINGS = 0.25
_BY_CONTENT = 0.45
# The number of users at which behaviour counts half, and content makes up for the rest.
_HALF_KNOWN = 5.0
# What content counts for an item that nobody has chosen, beside a well-known one.
_UNKNOWN_WEIGHT = 0.5


def audience_neighbors(
    others: NDArray[np.uint32], overlaps: Singles, sizes: NDArray[np.integer]
) -> Csr:
    """For each of some items, the `others` with the highest damped cosine of audiences.

    `overlaps` has the users shared with each. `sizes` has the item's users, and then the others'.
    """
    damped = sizes + _AUDIENCE_DAMPING
    # What only one user did is mostly chance.
    cosines = (overlaps - 0.5).clip(0) / np.sqrt(damped[:, :1] * damped[:, 1:])
    rows = Csr.from_padded(others, cosines)
    return cut_rows(rows, rows.values, AUDIENCE_NEIGHBORS)


@dataclass(frozen=True)
class ItemSimilarity:
    graph: Graph
    """Its `similarity` is that by ratings."""
    by_audience: Csr
    audiences: Indices
    """Each node's number of users."""

    @cached_property
    def relative(self) -> Csr:
        """`by_audience`, with each row divided by its highest."""
        rows = self.by_audience
        return rows.with_values(rows.values / rows.values[rows.starts[:-1].astype(int)[rows.rows]])

    def shared_users(self, node: int, neighbor: int) -> int:
        """The users of both a node and one of its neighbors by audience, from their cosine."""
        rows, span = self.by_audience, self.by_audience.span(node)
        cosine = rows.values[span][rows.columns[span] == neighbor].item()
        return round(
            float(cosine * np.sqrt(np.prod(self.audiences[[node, neighbor]] + _AUDIENCE_DAMPING)))
            + 0.5
        )

    def co_raters(self, node: int, neighbor: int) -> int:
        """The users who rated both ends of an edge, which either end may have kept."""
        weights, counts = self.graph.weights, self.graph.co_raters
        ends = (weights.span(node), neighbor), (weights.span(neighbor), node)
        return max(int(counts[span][weights.columns[span] == end].sum()) for span, end in ends)

    def to_item(self, item: int, features: Sequence[Features]) -> dict[str, Floats]:
        """The parts of each catalog item's similarity to one. They add up to at most 1."""
        width, one = len(self.audiences), np.ones(1)
        nodes = np.minimum(np.arange(len(features)), width - 1)
        known, own = self.audiences / (self.audiences + _HALF_KNOWN), nodes[[item]]
        trust = known[own].item()
        weights = _UNKNOWN_WEIGHT + (1 - _UNKNOWN_WEIGHT) * known[nodes]
        parts = {
            "together": _BY_AUDIENCE * trust * scatter(self.relative, own, one, width)[nodes] ** 2,
            "rated_alike": _BY_RATINGS * scatter(self.graph.similarity, own, one, width)[nodes],
            "content": (1 - (1 - _BY_CONTENT) * trust) * weights * _shared_content(item, features),
        }
        for part in parts.values():
            part[item] = 0
        return parts

    def among(self, items: Indices, features: Sequence[Features], index: ContentIndex) -> Floats:
        """For each two of some items with these `features`, the highest of the three kinds."""
        nodes = np.minimum(items, len(self.audiences) - 1)
        lengths, hashes = unpacked(features)
        distinct, columns = np.unique(hashes, return_inverse=True)
        rows = np.repeat(np.arange(len(nodes)), lengths)
        idf = index.idf_of(distinct)[columns]
        idf /= np.sqrt(np.bincount(rows, idf**2, len(nodes)))[rows]
        vectors = sparse.csr_array((idf, (rows, columns)), shape=(len(nodes), len(distinct)))
        audience = submatrix(self.by_audience, nodes, nodes)
        kinds = (vectors @ vectors.T).toarray(), self.graph.similarities(nodes, nodes)
        return np.asarray(np.maximum.reduce([*kinds, audience, audience.T]))


def _shared_content(item: int, features: Sequence[Features]) -> Floats:
    """The share of the item's features that each other has, by rarity; less if it has many more.

    One pass over all features needs no index, so an item that was just added is found too.
    """
    lengths, hashes = unpacked(features)
    own = np.frombuffer(features[item], np.uint32)
    hits = np.flatnonzero(np.isin(hashes, own))
    owners, which = (
        np.searchsorted(np.cumsum(lengths), hits, "right"),
        np.searchsorted(own, hashes[hits]),
    )
    uses = np.bincount(which, minlength=len(own))
    rarity = np.log1p(len(features) / np.maximum(uses, 1)) ** 2 * (uses > 1)
    shares = np.bincount(owners, rarity[which], len(features)) / (rarity.sum() or 1)
    return np.asarray(shares * np.sqrt(len(own) / np.maximum(lengths, max(len(own), 1))))
