"""The item graph, and how the default profile weighs its edges."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.config import DefaultConfig
from app.core.graph.correlations import strongest_edges
from app.core.interactions.partitioned import UserItemMatrix
from app.core.kernels.arrays import Floats, Indices, Mask, Singles
from app.core.kernels.compact import submatrix
from app.core.kernels.runner import Held, Runner
from app.core.kernels.sparse import Csr


class EdgeConfig(NamedTuple):
    trusted_co_raters: int = 6
    """An edge with fewer co-raters may be chance, so no answer calls its items similar."""
    min_similarity: float = 0.12
    """Nor does an answer name an edge that is weaker than this, beside the strongest at its
    ends."""


CONFIG = EdgeConfig()


@dataclass(frozen=True)
class Graph:
    """Each item's neighbors, strongest first, and the number of co-raters behind each edge."""

    weights: Csr
    co_raters: NDArray[np.uint32]

    @classmethod
    def from_padded(
        cls, columns: NDArray[np.uint32], weights: Singles, co_raters: NDArray[np.uint32]
    ) -> "Graph":
        return cls(Csr.from_padded(columns, weights), co_raters[weights != 0])

    @classmethod
    def stack(cls, blocks: list["Graph"]) -> "Graph":
        return cls(
            Csr.stack([block.weights for block in blocks]),
            np.concatenate([block.co_raters for block in blocks]),
        )

    @cached_property
    def followed(self) -> Mask:
        """For each node, whether it is any other's neighbor."""
        return np.bincount(self.weights.columns, minlength=self.weights.height) > 0

    @property
    def degrees(self) -> Floats:
        return self.weights.sums

    @cached_property
    def similarity(self) -> Csr:
        """Similarity by ratings: an edge's weight over the strongest at its two ends, up to 1.

        It is 0 where a person would not see the link: the edge is weak, or so few rated both items
        that it may be chance. A small database, where no pair has many, gets a lower bar.
        """
        weights, rows = self.weights, self.weights.rows
        enough = min(CONFIG.trusted_co_raters, int(self.co_raters.max(initial=0)) // 4)
        strongest = np.zeros(weights.height, dtype=np.float32)
        for ends in (rows, weights.columns):
            np.maximum.at(strongest, ends, weights.values)
        roots = np.sqrt(strongest)
        similarity = weights.values / roots[rows] / roots[weights.columns]
        return weights.with_values(
            similarity * ((self.co_raters >= enough) & (similarity >= CONFIG.min_similarity))
        )

    def similarities(self, nodes: Indices, others: Indices) -> Floats:
        """The similarity of each of `nodes` with each of `others`, by an edge either way."""
        inward = submatrix(self.similarity, others, nodes)
        return np.asarray(np.maximum(submatrix(self.similarity, nodes, others), inward.T))


def build_graph(
    residuals: UserItemMatrix, nodes: int, config: DefaultConfig, runner: Runner
) -> Held[Graph]:
    """Link each item to the items whose residuals move with its own.

    For two items with `a` and `b` raters, `n` of them shared, whose residuals correlate by `c`:

        weight = (c · (n − 1) / (n − 1 + shrinkage))² · n / √(a·b)

    The first factor distrusts a correlation seen in few people; the second prefers items that
    share their audience. An item keeps its strongest neighbors with `c > 0`.
    """
    blocks = runner.blocks("graph", nodes, _graph_block, *residuals, config)
    return runner.combine(Graph.stack, blocks)


def _graph_block(block: range, by_user: Csr, by_item: Csr, config: DefaultConfig) -> Graph:
    edges = strongest_edges(block, by_user, by_item, config.neighbors, config.shrinkage)
    return Graph.from_padded(*edges)
