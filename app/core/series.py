"""Series: items that are chosen in an order, such as sequels, seasons and add-ons.

The parts at whole-number positions are a series' main line. A part at a fractional position, such
as a prequel at 0.5 or a film between two seasons, is a side part. It comes after the main line, and
so never blocks it. Items that share a position are editions of one part.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from app.core.kernels.arrays import Floats, Indices, Mask

# Parts that state no position get fractional ones from here on, so they are the last side parts.
_UNNUMBERED = 1e15 + 0.5
_NO_ITEMS = np.zeros(0, np.int64)


class _Queue(NamedTuple):
    """The items of all series, in the order in which they are offered, as parallel arrays."""

    items: Indices
    parts: Indices
    """A number that the editions of one part share."""
    is_side: Mask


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
        """Return the series of a whole catalog, where a stated series replaces a learnt one.

        Parts whose stated position is NaN go last, the most chosen first.
        """
        nodes = np.minimum(np.arange(len(groups)), len(self.groups) - 1)
        positions = np.where(groups, positions, self.positions[nodes])
        unnumbered = np.flatnonzero(np.isnan(positions))
        by_audience = unnumbered[np.argsort(-audiences[nodes[unnumbered]], kind="stable")]
        positions[by_audience] = _UNNUMBERED + np.arange(len(unnumbered))
        return type(self)(np.where(groups, groups, self.groups[nodes]), positions)

    def next_parts(
        self, visible: Mask, passing: Mask, had: Indices = _NO_ITEMS, dismissed: Indices = _NO_ITEMS
    ) -> Mask:
        """Mark the next part of each series for a user, and the visible items that are in none.

        The next part is the first visible one of the main line that the user has not `had` in any
        edition; after the main line, it is the first such side part. If they `dismissed` the next
        part of the main line, the series offers nothing. A dismissed side part is only skipped.
        Of several editions, one that is `passing` the list's filters is marked.
        """
        items, parts, is_side = self._queue
        is_dismissed = self._in_any_edition(dismissed)
        can_be_offered = visible[items] & ~is_dismissed
        ends_its_series = is_dismissed & ~is_side
        is_ahead = (can_be_offered | ends_its_series) & ~self._in_any_edition(had)
        ahead = items[is_ahead]
        ahead = ahead[np.lexsort((~passing[ahead], parts[is_ahead]))]
        result = self._first_parts(ahead, visible)
        result[items[is_dismissed]] = False
        return result

    def best_parts(self, scores: Floats, visible: Mask) -> Mask:
        """Mark the visible part of each series that scores highest, and the items in none."""
        items = np.flatnonzero(visible & (self.groups != 0))
        return self._first_parts(items[np.lexsort((-scores[items], self.groups[items]))], visible)

    def _first_parts(self, items: Indices, visible: Mask) -> Mask:
        """Mark each series' first among `items`, which are sorted by series, and those in none."""
        result: Mask = visible & (self.groups == 0)
        result[items[_starts_of_runs(self.groups[items])]] = True
        return result

    def _in_any_edition(self, chosen: Indices) -> Mask:
        """For each item of the queue, whether it or another edition of its part is `chosen`."""
        items, parts, _ = self._queue
        is_chosen = np.zeros(len(self.groups), np.bool_)
        is_chosen[chosen] = True
        is_part_chosen = np.zeros(len(items) + 1, np.bool_)
        is_part_chosen[parts[is_chosen[items]]] = True
        return is_part_chosen[parts]

    @cached_property
    def _queue(self) -> _Queue:
        items = np.flatnonzero(self.groups)
        groups, positions = self.groups[items], self.positions[items]
        is_whole = positions == np.floor(positions)
        # In a series without any whole number, all parts are the main line.
        is_side = ~is_whole & np.isin(groups, groups[is_whole])
        order = np.lexsort((positions, is_side, groups))
        starts_a_part = _starts_of_runs(groups[order]) | _starts_of_runs(positions[order])
        return _Queue(items[order], np.cumsum(starts_a_part), is_side[order])


def _starts_of_runs(values: Indices | Floats) -> Mask:
    """For each value, whether it is the first or differs from the one before it."""
    starts = np.ones(len(values), np.bool_)
    starts[1:] = values[1:] != values[:-1]
    return starts
