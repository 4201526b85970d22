"""The one similarity by content: the cosine of TF-IDF vectors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from app.core.graph.features import DESCRIPTION, ORIGIN_BITS, YEAR, Features, FeatureTable
from app.core.kernels.arrays import Floats, Indices, Mask, Singles, kernel
from app.core.kernels.selection import keep_largest
from app.core.kernels.sparse import Csr, dense_product

_KEY_BITS = 32 - ORIGIN_BITS


@dataclass(frozen=True)
class Vocabulary:
    """The features of some documents. One more column, the last, stands for all other features."""

    keys: NDArray[np.uint32]
    uses: Indices
    """For each column, the documents that have it."""
    documents: int

    @classmethod
    def of(cls, table: FeatureTable, documents: int) -> Self:
        keys, uses = np.unique(table.keys, return_counts=True)
        return cls(np.append(keys, np.uint32(2**_KEY_BITS)), np.append(uses, 0), documents)

    def columns(self, keys: NDArray[np.uint32]) -> Indices:
        found = np.searchsorted(self.keys, keys)
        return np.where(self.keys[found] == keys, found, len(self.keys) - 1)

    def vectors(self, table: FeatureTable) -> Csr:
        """Unit rows of `√idf`, in which a description weighs as much as the rest together.

        An unknown feature is as rare as any. It matches nothing that is learnt, but it has its part
        of the length, so an item that is mostly unknown is close to nothing.
        """
        return self._vectors(table, self.columns(table.keys))

    def _vectors(self, table: FeatureTable, columns: Indices) -> Csr:
        idf = np.log((2 + self.documents) / self.uses[columns].clip(1), dtype=np.float32)
        rows = Csr.of(table.lengths, columns, idf)
        _normalise(rows, table.origins == DESCRIPTION)
        return rows

    def cosines(self, some: Sequence[Features], first: int, *, years: bool = True) -> Floats:
        """The cosines of the `first` of some items with all of them, unknown features included."""
        table = FeatureTable.of(some)
        distinct, places = np.unique(table.keys, return_inverse=True)
        rows = self._vectors(table, self.columns(distinct)[places])
        values = rows.values if years else rows.values * (table.origins != YEAR)

        # The first items become the columns of a dense matrix, with a row for each feature that
        # they have. Its row 0 stays empty, and stands for all other features.
        firsts = slice(int(rows.starts[first]))
        is_theirs = np.zeros(len(distinct), np.bool_)
        is_theirs[places[firsts]] = True
        dense_rows = (np.cumsum(is_theirs) * is_theirs)[places]
        dense = np.zeros((np.count_nonzero(is_theirs) + 1, first), np.float32)
        dense[dense_rows[firsts], rows.rows[firsts]] = values[firsts]
        return dense_product(Csr.of(table.lengths, dense_rows, values), dense).T.astype(np.float64)


@kernel
def _normalise(rows: Csr, in_description: Mask) -> None:
    """Turn squared weights into those of unit rows, whose two blocks have equal lengths."""
    starts, _, values = rows
    for row in range(len(starts) - 1):
        described = rest = 0.0
        for entry in range(starts[row], starts[row + 1]):
            described += values[entry] * in_description[entry]
            rest += values[entry] * (not in_description[entry])
        blocks = (described > 0) + (rest > 0)
        for entry in range(starts[row], starts[row + 1]):
            total = described if in_description[entry] else rest
            values[entry] = np.sqrt(values[entry] / (blocks * total))


@kernel
def nearest(
    queries: Csr, postings: Csr, confidence: Floats, keep: int
) -> tuple[NDArray[np.uint32], Singles]:
    """For each query, the `keep` nodes with the highest inner product times `confidence`."""
    count = len(queries.starts) - 1
    nodes = np.zeros((count, keep), dtype=np.uint32)
    cosines = np.zeros((count, keep), dtype=np.float32)
    sums, touched = (
        np.zeros(len(confidence), dtype=np.float32),
        np.empty(len(confidence), dtype=np.int64),
    )
    for row in range(count):
        found = 0
        for entry in range(queries.starts[row], queries.starts[row + 1]):
            feature, weight = queries.columns[entry], queries.values[entry]
            for posting in range(postings.starts[feature], postings.starts[feature + 1]):
                node, part = postings.columns[posting], weight * postings.values[posting]
                if part > 0:
                    if sums[node] == 0:
                        touched[found] = node
                        found += 1
                    sums[node] += part
        for other in touched[:found]:
            sums[other] *= confidence[other]
            if sums[other] > cosines[row, -1]:
                keep_largest(nodes[row], cosines[row], other, np.float64(sums[other]))
            sums[other] = 0
    return nodes, cosines
