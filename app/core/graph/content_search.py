"""Finding the items whose content is roughly closest to some seeds, by an inverted index."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from app.core.graph.features import Features, FeatureTable
from app.core.graph.tfidf import Vocabulary, nearest
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.sparse import Csr


class ContentSearchConfig(NamedTuple):
    postings: int = 60_000
    """A search reads about this many entries of the index, those of the rarest features first."""
    buckets: int = 2**20
    """Features are hashed to at most this many lists. A collision only adds a candidate."""


CONFIG = ContentSearchConfig()


@dataclass(frozen=True)
class ContentIndex:
    postings: Csr
    """For each bucket of features, the rows that have one, weighted by `1 / √(row's features)`."""
    items: Indices
    """Each row's index in the catalog; -1 for an item that has left it."""
    cold_rows: Floats
    """1 for each row whose item was cold when it was indexed, and else 0."""

    @classmethod
    def of(cls, items: Indices, features: Sequence[Features], are_cold: Mask) -> Self:
        table = FeatureTable.of(features)
        buckets = min(64 * len(table.codes) + 1, CONFIG.buckets)
        weights = np.repeat((table.lengths + 1).astype(np.float32) ** -0.5, table.lengths)
        rows = Csr.of(table.lengths, table.keys % buckets, weights)
        return cls(rows.transposed(buckets), items, are_cold.astype(np.float64))

    def moved(self, sources: Indices, old_count: int) -> Self:
        """Return the index after items were renumbered.

        `sources` has each item's old index, or -1 for a new item.
        """
        targets = np.full(old_count + 1, -1)
        targets[sources] = np.arange(len(sources))
        targets[-1] = -1
        return replace(self, items=targets[self.items])

    def closest(
        self, seeds: Sequence[Features], vocabulary: Vocabulary, count: int, *, only_cold: bool
    ) -> Indices:
        """Find up to `count` items with text like each seed's: `(seeds, count)`, padded with -1."""
        if not (len(seeds) and len(self.items)):
            return np.full((len(seeds), count), -1)
        queries = self._queries(FeatureTable.of(seeds), vocabulary)
        allowed = self.cold_rows if only_cold else np.ones(len(self.items))
        rows, scores = nearest(queries, self.postings, allowed, count)
        return np.where(scores > 0, self.items[rows], -1)

    def _queries(self, table: FeatureTable, vocabulary: Vocabulary) -> Csr:
        """The seeds' weights by bucket, without the common features that are past the budget."""
        vectors, starts = vocabulary.vectors(table), self.postings.starts
        buckets = table.keys % self.postings.height
        costs = (starts[buckets + 1] - starts[buckets]).astype(np.int64)
        # A feature that only the seed has finds nothing, and must not use up the first place.
        seed_of, most = vectors.rows.astype(np.int64), len(self.items) + 1
        order = np.argsort(seed_of * (most + 1) + np.where(costs > 1, costs.clip(max=most), most))
        spent = np.cumsum(costs[order]) - costs[order]
        spent -= spent[vectors.starts[seed_of].astype(np.int64)]
        kept = order[spent < CONFIG.postings / vectors.height]
        lengths = np.bincount(seed_of[kept], minlength=vectors.height)
        return Csr.of(lengths, buckets[kept], vectors.values[kept] ** 2)
