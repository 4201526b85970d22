"""Closeness: how far two items belong to one interest, from 0 to 1.

It is mainly the cosine of the two items' vectors in a spectral embedding of who chose what. Unlike
the similarities of `similarity.py`, which each item has to a few dozen neighbors, it is dense. So
it can tell of any item whether it is part of an interest.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.core.graph.links import ContentLinks
from app.core.interactions.log import Pairs
from app.core.interactions.partitioned import Partitioned
from app.core.kernels.arrays import Floats, Indices, Singles
from app.core.kernels.compact import distinct, submatrix
from app.core.kernels.runner import Held
from app.core.kernels.sparse import Csr
from app.core.kernels.svd import Singular, truncated_svd
from app.core.series import Series
from app.core.similarity import ItemSimilarity


class ClosenessConfig(NamedTuple):
    near: float = 0.5
    """From this closeness on, an item is *near* another: it is part of the same interest."""
    rank: int = 32
    """The embedding's axes. With these, the items near a typical one have 3 to 4% of all
    interactions, on films, games and a shop. With 64, an interest is little more than a series."""
    oversampling: int = 8
    """The extra vectors of the randomised SVD."""


CONFIG = ClosenessConfig()


def embed_items(pairs: Partitioned[Pairs]) -> Held[Singles] | None:
    """A unit vector for each node, `(nodes, rank)`; None if there are too few items or users.

    The vectors are the rows of `V Σ`, from the SVD of the users by items matrix in which each entry
    is divided by `√((user's degree + its mean) (item's degree + its mean))`. The means are the
    regularisation of Qin and Rohe (2013). Without them, the axes of sparse data go to a few users
    with one item each, and all other items seem alike. The axis of popularity is projected out.
    """
    rank = min(CONFIG.rank, (pairs.nodes - 1) // 10, pairs.user_count // 10)
    if rank < 2:
        return None
    of_items = pairs.item_weights
    per_item = ((of_items + of_items.mean()) ** -0.5).astype(np.float32)
    matrix = pairs.map(_regularised, per_item, of_items.sum() / pairs.user_count)
    popularity = (of_items * per_item).astype(np.float32)
    popularity /= np.linalg.norm(popularity)
    found = truncated_svd(matrix, of_items > 0, rank, CONFIG.oversampling, popularity)
    return pairs.runner.submit(_embedding, found)


def _regularised(pairs: Pairs, per_item: Singles, mean_degree: float) -> Csr:
    per_user = ((np.bincount(pairs.users, pairs.weights) + mean_degree) ** -0.5).astype(np.float32)
    entries = per_user[pairs.users] * per_item[pairs.items]
    return pairs.by_user(entries if pairs.weights is None else entries * pairs.weights)


def _embedding(found: Singular) -> Singles:
    return _unit_rows(found.vectors * np.sqrt(found.squares.clip(0), dtype=np.float32))


def _unit_rows(vectors: Singles) -> Singles:
    """The rows scaled to the length 1. A row of zeros stays."""
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.asarray(vectors / np.where(lengths > 1e-9, lengths, np.inf), np.float32)


@dataclass(frozen=True)
class Closeness:
    embedding: Singles | None
    """From `embed_items`. Without it, an item is only close to its neighbors by audience."""
    similarity: ItemSimilarity
    trusts_ratings: bool
    """Whether the graph's edges are sure enough to make two items close."""

    def between(
        self, seeds: Indices, items: Indices, links: ContentLinks, series: Series
    ) -> Floats:
        """The closeness of each of some distinct `items` to each seed: `(seeds, items)`.

        A cold item takes that of its content neighbors. Items that people rate alike are at least
        as close as they are similar by ratings, and the parts of one series are one interest.
        """
        rows = links.interpolation(items)
        on_nodes = self._to_nodes(links.weights(seeds), rows.nodes)
        closeness = np.array([rows.means(one) for one in on_nodes])
        if self.trusts_ratings:
            nodes = links.nodes_of(seeds), links.nodes_of(items)
            closeness = np.maximum(closeness, self.similarity.graph.similarities(*nodes))
        seed_series = series.groups.take(seeds, mode="clip")[:, None]
        are_siblings = (seed_series != 0) & (seed_series == series.groups.take(items, mode="clip"))
        closeness[are_siblings | (seeds[:, None] == items)] = 1
        return np.asarray(closeness.clip(0, 1))

    def candidates(self, seeds: Indices, links: ContentLinks) -> Indices:
        """The nodes that are likely to be near some seeds: two steps along shared audiences."""
        neighbors = self.similarity.by_audience
        own = links.weights(seeds).columns.astype(np.int64)
        first = distinct(neighbors.take(own).columns.astype(np.int64), neighbors.height)
        second = neighbors.take(first).columns.astype(np.int64)
        return distinct(np.concatenate([own, first, second]), neighbors.height)

    def _to_nodes(self, seeds: Csr, nodes: Indices) -> Floats:
        """The cosines of some nodes with seeds that are each a weighted mean of nodes.

        Without an embedding, the similarity by audience stands in.
        """
        own = seeds.columns.astype(np.int64)
        weights = np.zeros((seeds.height, len(own)), np.float32)
        weights[seeds.rows, np.arange(len(own))] = seeds.values
        if self.embedding is None:
            by_audience = submatrix(self.similarity.relative, own, nodes)
            return np.asarray(weights @ np.maximum(by_audience, own[:, None] == nodes))
        vectors = _unit_rows(weights @ self.embedding[own])
        return np.asarray(vectors @ self.embedding[nodes].T, np.float64)
