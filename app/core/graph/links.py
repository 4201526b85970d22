"""Cold start: a cold item's value is interpolated from those of its content neighbors."""

from collections.abc import Sequence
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
_DEPENDENTS = 128


class Placements(NamedTuple):
    """The content neighbors, bias and gain of some items. A warm item's row is empty."""

    neighbors: Csr
    """The weights of its content neighbors, largest first. Its own node has the rest."""
    offsets: Floats
    """What its rating gains beyond its neighbors' bias."""
    gains: Floats
    """A factor on the affinity that it inherits; 0 unless it is new."""

    @classmethod
    def plain(cls, neighbors: Csr) -> "Placements":
        return cls(neighbors, np.zeros(neighbors.height), (neighbors.lengths > 0).astype(float))

    @classmethod
    def none(cls, count: int) -> "Placements":
        return cls.plain(Csr.empty(count))

    @classmethod
    def stack(cls, blocks: Sequence["Placements"]) -> "Placements":
        neighbors, offsets, gains = zip(*blocks, strict=True)
        return cls(Csr.stack(neighbors), np.concatenate(offsets), np.concatenate(gains))

    def renumbered(self, nodes: Indices) -> "Placements":
        """The placements with each neighbor `k` as `nodes[k]`, and without it if that is -1."""
        old = self.neighbors
        columns = nodes[old.columns]
        kept = columns >= 0
        lengths = np.bincount(old.rows[kept], minlength=old.height)
        return self._replace(neighbors=Csr.of(lengths, columns[kept], old.values[kept]))


class Interpolation(NamedTuple):
    """Some items as weighted means of their own nodes and their content neighbors."""

    neighbors: Csr
    """A row of weights for each item; its columns are positions in `nodes`."""
    nodes: Indices
    own: Indices
    """The position of each item's own node."""
    offsets: Floats
    gains: Floats

    def means(self, values: Floats) -> Floats:
        """Each item's weighted mean of `values`, which has one for each of `nodes`."""
        if not len(self.neighbors.values):
            return values[self.own]
        return _interpolated(self.neighbors, self.own, values, 1.0)

    def ratings(self, values: Floats) -> Floats:
        return self.means(values) + self.offsets

    def inherited(self, values: Floats) -> Floats:
        """The neighbors' part of `means`, times the gain."""
        return _interpolated(self.neighbors, self.own, values, 0.0) * self.gains


@dataclass(frozen=True)
class _BaseLinks:
    """The content links from the last time that all items were linked, without later edits."""

    neighbors: Csr
    terms: Floats
    """Each row's offset and gain: `(rows, 2)`."""
    oov: int

    @property
    def offsets(self) -> Floats:
        return self.terms[:, 0]

    @cached_property
    def dependents(self) -> Csr:
        """For each node, the rows of the cold items that depend on it most."""
        return self._dependents(self.neighbors)

    @cached_property
    def new_dependents(self) -> Csr:
        """Like `dependents`, for the new items only, with each weight times the item's gain."""
        neighbors = self.neighbors
        return self._dependents(
            neighbors.with_values(neighbors.values * self.terms[neighbors.rows, 1])
        )

    def _dependents(self, weights: Csr) -> Csr:
        dependents = weights.transposed(self.oov + 1)
        return cut_rows(dependents, dependents.values, _DEPENDENTS)


@dataclass(frozen=True)
class ContentLinks:
    """Every catalog item's content neighbors. A warm item has none."""

    base: _BaseLinks
    edited: Csr
    edited_terms: Floats
    rows: Indices
    """Each item's row, among the base's and then the edited. The last item's is empty."""

    @classmethod
    def none(cls, oov: int) -> "ContentLinks":
        return cls.of(Placements.none(0), oov)

    @classmethod
    def of(cls, placed: Placements, oov: int) -> "ContentLinks":
        """Build from the placements of all items."""
        neighbors, terms = placed.neighbors, np.r_[np.c_[placed[1:]], np.zeros((1, 2))]
        padded = neighbors._replace(starts=np.append(neighbors.starts, neighbors.starts[-1:]))
        return cls(_BaseLinks(padded, terms, oov), EMPTY, terms[:0], np.arange(padded.height))

    def moved(self, sources: Indices) -> "ContentLinks":
        """Return the links after items were renumbered.

        `sources` has each item's old index, or -1 for a new item.
        """
        return replace(self, rows=self.rows[np.append(sources, -1)])

    def after(self, items: Indices, placed: Placements) -> "ContentLinks":
        """Return the links in which `items` have the rows of `placed`."""
        rows = self.rows.copy()
        rows[items] = self.base.neighbors.height + self.edited.height + np.arange(len(items))
        edited, terms = Csr.stack([self.edited, placed.neighbors]), np.c_[placed[1:]]
        links = ContentLinks(self.base, edited, np.r_[self.edited_terms, terms], rows)
        if links.edited.height <= _MAX_EDITS:
            return links
        return ContentLinks.of(links.placements(np.arange(len(rows) - 1)), self.oov)

    @property
    def oov(self) -> int:
        """The out-of-vocabulary node, which every item newer than the graph shares."""
        return self.base.oov

    @property
    def size(self) -> int:
        """The length of an array with a value for each item. A larger index reads its last."""
        return max(len(self.rows), self.oov + 1)

    @property
    def exist(self) -> bool:
        return bool(len(self.base.neighbors.values) or len(self.edited.values))

    def nodes_of(self, items: Indices) -> Indices:
        return np.minimum(items, self.oov)

    def neighbors(self, items: Indices) -> Csr:
        return take_stacked(self.base.neighbors, self.edited, self.rows.take(items, mode="clip"))

    def placements(self, items: Indices) -> Placements:
        return Placements(self.neighbors(items), *self._terms(items))

    def are_new(self, items: Indices) -> Mask:
        """Whether each item is cold, linked, and lately arrived."""
        return np.asarray(self._terms(items)[1] > 0)

    def _terms(self, items: Indices) -> Floats:
        rows, base = self.rows.take(items, mode="clip"), self.base.terms
        terms = base.take(rows, axis=0, mode="clip")
        if len(self.edited_terms):
            is_edited = rows >= len(base)
            terms[is_edited] = self.edited_terms[rows[is_edited] - len(base)]
        return terms.T

    def are_linked(self, items: Indices) -> Mask:
        starts = self.neighbors(items).starts
        return starts[1:] > starts[:-1]

    def interpolation(self, items: Indices) -> Interpolation:
        if len(items) == self.size and np.array_equal(items, np.arange(self.size)):
            return self.interpolation_of_all
        neighbors, nodes = self.neighbors(items), np.minimum(items, self.oov)
        if not len(neighbors.values):
            zeros = np.zeros(len(items))
            return Interpolation(neighbors, nodes, np.arange(len(items)), zeros, zeros)
        compact = compact_columns(neighbors, self.oov + 1, nodes)
        return Interpolation(*compact, *self._terms(items))

    @cached_property
    def interpolation_of_all(self) -> Interpolation:
        """The interpolation of all `size` items, over all nodes in their order."""
        items = np.arange(self.size)
        return Interpolation(
            self.neighbors(items),
            items[: self.oov + 1],
            np.minimum(items, self.oov),
            *self._terms(items).copy(),
        )

    def weights(self, items: Indices, linked: Mask | bool = True) -> Csr:
        """The interpolation as a matrix, items by nodes. Only `linked` items use neighbors."""
        neighbors = self.neighbors(np.where(linked, items, len(self.rows)))
        return _with_own(neighbors, np.minimum(items, self.oov))

    @cached_property
    def owners(self) -> Indices:
        """The item of each row; the last item for a row that an edit has replaced."""
        owners = np.full(self.base.neighbors.height + self.edited.height, self.size - 1)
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
