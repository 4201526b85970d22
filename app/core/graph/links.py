"""Cold start: a cold item's value is interpolated from those of its content neighbors."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.core.kernels.arrays import Floats, Indices, Mask, kernel
from app.core.kernels.compact import compact_columns
from app.core.kernels.selection import cut_rows
from app.core.kernels.sparse import EMPTY, Csr, take_stacked

# Edits are kept apart until there are this many, so that one does not copy every item's links.
_MAX_EDITS = 256
_DEPENDENTS = 64


class Interpolation(NamedTuple):
    """Some items as weighted means of their own nodes and their content neighbors."""

    neighbors: Csr
    """A row of weights for each item; its columns are positions in `nodes`."""
    nodes: Indices
    own: Indices
    """The position of each item's own node."""

    def means(self, values: Floats) -> Floats:
        """Each item's weighted mean of `values`, which has one for each of `nodes`."""
        return _interpolated(self.neighbors, self.own, values, 1.0)

    def from_neighbors(self, values: Floats) -> Floats:
        """The neighbors' part of `means`, without the item's own node."""
        return _interpolated(self.neighbors, self.own, values, 0.0)


@dataclass(frozen=True)
class _Settled:
    """The links as of the last time that all items were linked."""

    neighbors: Csr
    oov: int

    @cached_property
    def dependents(self) -> Csr:
        """For each node, the rows of the cold items that depend on it most."""
        dependents = self.neighbors.transposed(self.oov + 1)
        return cut_rows(dependents, dependents.values, _DEPENDENTS)


@dataclass(frozen=True)
class ContentLinks:
    """Every catalog item's content neighbors. A warm item has none."""

    settled: _Settled
    edited: Csr
    rows: Indices
    """Each item's row, among the settled ones and then the edited. The last item's is empty."""

    @classmethod
    def none(cls, oov: int) -> "ContentLinks":
        return cls.of(EMPTY, oov)

    @classmethod
    def of(cls, neighbors: Csr, oov: int) -> "ContentLinks":
        """Build from a matrix whose row `k` has item `k`'s neighbors, strongest first."""
        padded = neighbors._replace(starts=np.append(neighbors.starts, neighbors.starts[-1:]))
        return cls(_Settled(padded, oov), EMPTY, np.arange(padded.height))

    def after(self, sources: Indices | None, items: Indices, neighbors: Csr) -> "ContentLinks":
        """Replace the neighbors of `items`. If indices have moved, `sources` has each old one."""
        rows = self.rows.copy() if sources is None else self.rows[np.append(sources, -1)]
        rows[items] = self.settled.neighbors.height + self.edited.height + np.arange(len(items))
        links = replace(self, edited=Csr.stack([self.edited, neighbors]), rows=rows)
        if links.edited.height <= _MAX_EDITS:
            return links
        return ContentLinks.of(links.neighbors(np.arange(len(rows) - 1)), self.oov)

    @property
    def oov(self) -> int:
        """The out-of-vocabulary node, which every item newer than the graph shares."""
        return self.settled.oov

    @property
    def size(self) -> int:
        """How many items can be told apart. The last of them stands for all that follow."""
        return max(len(self.rows), self.oov + 1)

    @property
    def exist(self) -> bool:
        return bool(len(self.settled.neighbors.values) or len(self.edited.values))

    def nodes_of(self, items: Indices) -> Indices:
        return np.minimum(items, self.oov)

    def neighbors(self, items: Indices) -> Csr:
        return take_stacked(self.settled.neighbors, self.edited, self.rows.take(items, mode="clip"))

    def are_linked(self, items: Indices) -> Mask:
        starts = self.neighbors(items).starts
        return starts[1:] > starts[:-1]

    def interpolation(self, items: Indices) -> Interpolation:
        if len(items) == self.size and np.array_equal(items, np.arange(self.size)):
            return self.interpolation_of_all
        return Interpolation(
            *compact_columns(self.neighbors(items), self.oov + 1, np.minimum(items, self.oov))
        )

    @cached_property
    def interpolation_of_all(self) -> Interpolation:
        """The interpolation of all `size` items, over all nodes in their order."""
        items = np.arange(self.size)
        return Interpolation(
            self.neighbors(items), items[: self.oov + 1], np.minimum(items, self.oov)
        )

    def weights(self, items: Indices, linked: Mask | bool = True) -> Csr:
        """The interpolation as a matrix, items by nodes. Only `linked` items use neighbors."""
        neighbors = self.neighbors(np.where(linked, items, len(self.rows)))
        return _with_own(neighbors, np.minimum(items, self.oov))

    @cached_property
    def owners(self) -> Indices:
        """The item of each row; the last item for a row that an edit has replaced."""
        owners = np.full(self.settled.neighbors.height + self.edited.height, self.size - 1)
        owners[self.rows[:-1]] = np.arange(len(self.rows) - 1)
        return owners


@kernel
def _interpolated(neighbors: Csr, own: Indices, values: Floats, keeps: float) -> Floats:
    starts, columns, weights = neighbors
    result = np.empty(len(own))
    for row in range(len(own)):
        total = kept = keeps * values[own[row]]
        for entry in range(starts[row], starts[row + 1]):
            total += weights[entry] * (values[columns[entry]] - kept)
        result[row] = total
    return result


@kernel
def _with_own(neighbors: Csr, nodes: Indices) -> Csr:
    starts, size = np.zeros_like(neighbors.starts), len(neighbors.values) + len(nodes)
    columns, values, at = np.empty(size, dtype=np.uint32), np.empty(size, dtype=np.float32), 0
    for row, node in enumerate(nodes):
        own, at, share = at, at + 1, 0.0
        for entry in range(neighbors.starts[row], neighbors.starts[row + 1]):
            columns[at], values[at] = neighbors.columns[entry], neighbors.values[entry]
            at, share = at + 1, share + neighbors.values[entry]
        columns[own], values[own], starts[row + 1] = node, 1 - share, at
    return Csr(starts, columns, values)
