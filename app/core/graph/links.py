"""Which items borrow their values from others, and how much."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.core.kernels.arrays import Floats, Indices, Mask, kernel
from app.core.kernels.compact import restrict
from app.core.kernels.selection import cut_rows
from app.core.kernels.sparse import NO_ROWS, Rows, take_stacked

# Edits are kept apart until there are this many, so that one does not copy every item's links.
_MAX_EDITS = 256
_BORROWERS = 64


class Blend(NamedTuple):
    """How some items' values are made of those of a few `nodes`."""

    lenders: Rows
    """A row for each item; its columns are positions in `nodes`."""
    nodes: Indices
    own: Indices
    """The position of each item's own node."""

    def means(self, values: Floats) -> Floats:
        """From one value for each of `nodes`."""
        return _blended(self.lenders, self.own, values, 1.0)

    def borrowed(self, values: Floats) -> Floats:
        """The lenders' part of the means."""
        return _blended(self.lenders, self.own, values, 0.0)


@dataclass(frozen=True)
class _Settled:
    lenders: Rows
    blank: int

    @cached_property
    def borrowers(self) -> Rows:
        """For each node, the rows that borrow most from it."""
        borrowers = self.lenders.transposed(self.blank + 1)
        return cut_rows(borrowers, borrowers.values, _BORROWERS)


@dataclass(frozen=True)
class Links:
    """A linked item's value is a weighted mean of its lenders' and its own node's."""

    settled: _Settled
    edited: Rows
    rows: Indices
    """Each item's row, among the settled ones and then the edited. The last item's is empty."""

    @classmethod
    def none(cls, blank: int) -> "Links":
        return cls.of(NO_ROWS, blank)

    @classmethod
    def of(cls, lenders: Rows, blank: int) -> "Links":
        """Row `k`: the nodes that item `k` borrows from, strongest first."""
        padded = lenders._replace(starts=np.append(lenders.starts, lenders.starts[-1:]))
        return cls(_Settled(padded, blank), NO_ROWS, np.arange(padded.height))

    def after(self, sources: Indices | None, items: Indices, lenders: Rows) -> "Links":
        """With new lenders for some items. If any item has moved, `sources` says from where."""
        rows = self.rows.copy() if sources is None else self.rows[np.append(sources, -1)]
        rows[items] = self.settled.lenders.height + self.edited.height + np.arange(len(items))
        links = replace(self, edited=Rows.stack([self.edited, lenders]), rows=rows)
        if links.edited.height <= _MAX_EDITS:
            return links
        return Links.of(links.lenders(np.arange(len(rows) - 1)), self.blank)

    @property
    def blank(self) -> int:
        """The node of every item that is newer than the graph."""
        return self.settled.blank

    @property
    def size(self) -> int:
        """How many items can be told apart. The last of them stands for all that follow."""
        return max(len(self.rows), self.blank + 1)

    @property
    def exist(self) -> bool:
        return bool(len(self.settled.lenders.values) or len(self.edited.values))

    def lenders(self, items: Indices) -> Rows:
        return take_stacked(self.settled.lenders, self.edited, self.rows.take(items, mode="clip"))

    def are_linked(self, items: Indices) -> Mask:
        starts = self.lenders(items).starts
        return starts[1:] > starts[:-1]

    def blend(self, items: Indices) -> Blend:
        return Blend(*restrict(self.lenders(items), self.blank + 1, np.minimum(items, self.blank)))

    @cached_property
    def blend_of_all(self) -> Blend:
        """Over all nodes, in their order."""
        items = np.arange(self.size)
        return Blend(self.lenders(items), items[: self.blank + 1], np.minimum(items, self.blank))

    def weights(self, items: Indices, borrowing: Mask | bool = True) -> Rows:
        """The same means as a matrix over the nodes, but only for the `borrowing` items."""
        lenders = self.lenders(np.where(borrowing, items, len(self.rows)))
        return _with_own(lenders, np.minimum(items, self.blank))

    @cached_property
    def owners(self) -> Indices:
        """Each row's item, or else the last."""
        owners = np.full(self.settled.lenders.height + self.edited.height, self.size - 1)
        owners[self.rows[:-1]] = np.arange(len(self.rows) - 1)
        return owners


@kernel
def _blended(lenders: Rows, own: Indices, values: Floats, keeps: float) -> Floats:
    starts, columns, weights = lenders
    result = np.empty(len(own))
    for row in range(len(own)):
        total = kept = keeps * values[own[row]]
        for entry in range(starts[row], starts[row + 1]):
            total += weights[entry] * (values[columns[entry]] - kept)
        result[row] = total
    return result


@kernel
def _with_own(lenders: Rows, nodes: Indices) -> Rows:
    starts, size = np.zeros_like(lenders.starts), len(lenders.values) + len(nodes)
    columns, values, at = np.empty(size, dtype=np.uint32), np.empty(size, dtype=np.float32), 0
    for row, node in enumerate(nodes):
        own, at, share = at, at + 1, 0.0
        for entry in range(lenders.starts[row], lenders.starts[row + 1]):
            columns[at], values[at] = lenders.columns[entry], lenders.values[entry]
            at, share = at + 1, share + lenders.values[entry]
        columns[own], values[own], starts[row + 1] = node, 1 - share, at
    return Rows(starts, columns, values)
