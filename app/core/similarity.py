"""Similarity between items: by audience, by ratings and by content."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.graph.edges import Graph
from app.core.graph.features import Features
from app.core.graph.tfidf import Vocabulary
from app.core.kernels.arrays import Floats, Indices, Singles
from app.core.kernels.compact import submatrix
from app.core.kernels.selection import cut_rows
from app.core.kernels.sparse import Csr


class SimilarityConfig(NamedTuple):
    audience_neighbors: int = 40
    """The neighbors by audience that each item keeps."""
    audience_damping: float = 5.0
    """Users added to each audience in a cosine, or two items with one shared user would be
    twins."""


CONFIG = SimilarityConfig()

FEW_SHARED_USERS = 3
"""Two items that fewer users share may have been chosen together by chance."""
_BATCH_ENTRIES = 2**20
"""The entries that `all_shared_users` takes at once, which bounds its temporary arrays."""


def audience_neighbors(others: NDArray[np.uint32], overlaps: Singles, sizes: Floats) -> Csr:
    """For each of some items, the `others` with the highest damped cosine of audiences.

    `overlaps` has the users shared with each. `sizes` has the item's users, and then the others'.
    """
    damped = sizes + CONFIG.audience_damping
    cosines = overlaps / np.sqrt(damped[:, :1] * damped[:, 1:])
    rows = Csr.from_padded(others, cosines)
    return cut_rows(rows, rows.values, CONFIG.audience_neighbors)


@dataclass(frozen=True)
class ItemSimilarity:
    graph: Graph
    """Its `similarity` is that by ratings."""
    by_audience: Csr
    audiences: Indices
    """Each node's number of users."""
    shared: Singles | None = None
    """The users behind each entry of `by_audience`, where kinds were weighed."""

    @cached_property
    def relative(self) -> Csr:
        """`by_audience`, with each row divided by its highest."""
        rows = self.by_audience
        return rows.with_values(rows.values / rows.values[rows.starts[:-1].astype(int)[rows.rows]])

    def shared_users(self, node: int, neighbor: int) -> int:
        """The users of both a node and one of its neighbors by audience."""
        rows, span = self.by_audience, self.by_audience.span(node)
        return int(self._shared_users(node, span)[rows.columns[span] == neighbor].item())

    def all_shared_users(self) -> Iterator[tuple[NDArray[np.uint32], Floats]]:
        """Yield the row and the `shared_users` of each entry of `by_audience`, in batches."""
        nodes = self.by_audience.rows
        for first in range(0, len(nodes), _BATCH_ENTRIES):
            entries = slice(first, first + _BATCH_ENTRIES)
            yield nodes[entries], self._shared_users(nodes[entries], entries)

    def _shared_users(self, nodes: int | NDArray[np.uint32], entries: slice) -> Floats:
        if self.shared is not None:
            return self.shared[entries].astype(np.float64)
        # This undoes the damped cosine, from whose overlap half a user was taken.
        rows = self.by_audience
        own, others = self.audiences[nodes], self.audiences[rows.columns[entries]]
        sizes = (own + CONFIG.audience_damping) * (others + CONFIG.audience_damping)
        return np.asarray(np.rint(rows.values[entries] * np.sqrt(sizes) + 0.5))

    def co_raters(self, node: int, neighbor: int) -> int:
        """The users who rated both ends of an edge, which either end may have kept."""
        weights, counts = self.graph.weights, self.graph.co_raters
        ends = (weights.span(node), neighbor), (weights.span(neighbor), node)
        return max(int(counts[span][weights.columns[span] == end].sum()) for span, end in ends)

    def among(self, items: Indices, features: Sequence[Features], vocabulary: Vocabulary) -> Floats:
        """For each two of some items with these `features`, the highest of the three kinds."""
        nodes = np.minimum(items, len(self.audiences) - 1)
        audience = submatrix(self.by_audience, nodes, nodes)
        kinds = vocabulary.cosines(features, len(items)), self.graph.similarities(nodes, nodes)
        return np.asarray(np.maximum.reduce([*kinds, audience, audience.T]))
