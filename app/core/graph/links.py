"""Which items borrow their values from others, and how much."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.core.graph.background import POPULARITY
from app.core.graph.prior import Prior
from app.core.kernels.arrays import Floats, Indices, Mask, kernel
from app.core.kernels.sparse import Rows, gather


@dataclass(frozen=True)
class Links:
    """A linked item's value is a weighted mean of its lenders' and its own node's."""

    lenders: Rows
    """Row `k`: the nodes that item `k` borrows from, strongest first. The last row is empty."""
    blank: int
    """The node of every item that is newer than the graph."""
    popularity: Floats
    """For each row, what its mean would add to its popularity in `F`."""

    @classmethod
    def none(cls, blank: int, items: int = 0) -> "Links":
        return cls(Rows.empty(items + 1), blank, np.zeros(items + 1))

    @classmethod
    def of(cls, lenders: Rows, prior: Prior) -> "Links":
        popularity = prior.background[:, POPULARITY].astype(np.float64)
        links = cls(lenders, len(popularity) - 1, np.zeros(lenders.height))
        items = np.arange(lenders.height)
        own = popularity[np.minimum(items, links.blank)]
        links.popularity[:] = links.means(popularity, items) - own
        return links

    @property
    def size(self) -> int:
        """How many items can be told apart. The last of them stands for all that follow."""
        return max(self.lenders.height, self.blank + 1)

    @cached_property
    def shares(self) -> Floats:
        """For each row, how much of the item's value is borrowed."""
        return gather(self.lenders, np.arange(self.lenders.height), np.ones(self.blank + 1))

    def rows_of(self, items: Indices) -> Indices:
        return np.minimum(items, self.lenders.height - 1)

    def are_linked(self, items: Indices) -> Mask:
        return self.shares[self.rows_of(items)] > 0

    def borrowed(self, values: Floats, items: Indices) -> Floats:
        """The lenders' part of each item's mean of `values`, which has one for each node."""
        return gather(self.lenders, self.rows_of(items), values)

    def means(self, values: Floats, items: Indices) -> Floats:
        kept = 1 - self.shares[self.rows_of(items)]
        return kept * values[np.minimum(items, self.blank)] + self.borrowed(values, items)

    def weights(self, items: Indices, borrowing: Mask) -> Rows:
        """The same means as a matrix over the nodes, but only for the `borrowing` items."""
        rows = np.where(borrowing, self.rows_of(items), self.lenders.height - 1)
        return _with_own(self.lenders, rows, np.minimum(items, self.blank), self.shares)


@kernel
def _with_own(lenders: Rows, rows: Indices, nodes: Indices, shares: Floats) -> Rows:
    starts = np.zeros(len(rows) + 1, dtype=np.uint64)
    for position, row in enumerate(rows):
        starts[position + 1] = starts[position] + lenders.starts[row + 1] - lenders.starts[row] + 1
    size = int(starts[-1])
    columns, values, at = np.empty(size, dtype=np.uint32), np.empty(size, dtype=np.float32), 0
    for position, row in enumerate(rows):
        columns[at], values[at] = nodes[position], 1 - shares[row]
        at += 1
        for entry in range(lenders.starts[row], lenders.starts[row + 1]):
            columns[at], values[at] = lenders.columns[entry], lenders.values[entry]
            at += 1
    return Rows(starts, columns, values)
