"""Series: items that are chosen in an order, such as sequels, seasons and add-ons."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from app.core.kernels.arrays import Floats, Indices, Mask


@dataclass(frozen=True)
class Series:
    groups: Indices
    """For each item, a number that the parts of its series share; 0 if it is in none."""
    positions: Floats
    """Each item's place in its series; lower comes first."""

    @classmethod
    def none(cls, size: int) -> Self:
        return cls(np.zeros(size, np.int64), np.zeros(size))

    def with_stated(self, groups: Indices, positions: Floats, audiences: Indices) -> Self:
        """For a whole catalog, where a stated series wins. Unnumbered parts go last, by users."""
        nodes = np.minimum(np.arange(len(groups)), len(self.groups) - 1)
        stated = np.where(np.isnan(positions), 1e15 - audiences[nodes], positions)
        return type(self)(
            np.where(groups, groups, self.groups[nodes]),
            np.where(groups, stated, self.positions[nodes]),
        )

    def next_parts(self, available: Mask) -> Mask:
        """The `available` items that are in no series, or the first available part of theirs."""
        parts = self._in_order[available[self._in_order]]
        groups, result = self.groups[parts], available.copy()
        result[parts[1:][groups[1:] == groups[:-1]]] = False
        return result

    def best_parts(self, scores: Floats, available: Mask) -> Mask:
        """The `available` items that are in no series, or have the highest score of theirs."""
        return type(self)(self.groups, -scores).next_parts(available)

    @cached_property
    def _in_order(self) -> Indices:
        parts = np.flatnonzero(self.groups)
        return parts[np.lexsort((self.positions[parts], self.groups[parts]))]
