"""Implicit feedback: views, likes, uses and dismissals. An event is never taken as a rating."""

from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from app.core.occasions import total_values

EventKind = Literal["view", "like", "use", "dismiss"]
KINDS: tuple[EventKind, ...] = get_args(EventKind)
RATING, VIEW, LIKE, USE, DISMISS = range(5)
CODES = {kind: code for code, kind in enumerate(KINDS, VIEW)}
Codes = NDArray[np.int8]
# Not those of `kernels.arrays`, which would load numba into every import and export.
_Floats = NDArray[np.float64]
_Indices = NDArray[np.int64]

MAX_VALUE = 1e15
VIEW_WEIGHT = 0.4
"""What a view counts, beside a rating, a like or a use."""

_PRECEDENCE = np.array([2, 0, 1, 1, 1])


class Events(NamedTuple):
    """One user's events, as parallel arrays of item, kind, time and value."""

    items: _Indices
    kinds: Codes
    times: _Floats
    values: _Floats | None = None
    """NaN where an event has none; None if none has."""

    @classmethod
    def none(cls) -> "Events":
        return cls(np.empty(0, np.int64), np.empty(0, np.int8), np.empty(0))

    def take(self, at: _Indices | NDArray[np.bool_]) -> "Events":
        values = None if self.values is None else self.values[at]
        return Events(self.items[at], self.kinds[at], self.times[at], values)

    def summarised(self) -> "Events":
        """The `decisive` event of each item, with the total value of that item and kind."""
        items, kinds, times, values = self
        totals = None if values is None else total_values(keys_of(items, kinds), times, values)
        return self._replace(values=totals).take(decisive(items, kinds, times))


def keys_of(pairs: _Indices, kinds: Codes) -> _Indices:
    """One number for each (user, item) pair and kind."""
    return np.asarray(pairs * len(_PRECEDENCE) + kinds)


def decisive(pairs: _Indices, kinds: Codes, times: _Floats) -> _Indices:
    """The position of the one interaction that counts for each (user, item) pair, in pair order.

    That is the last rating; or else the latest like, use or dismissal; or else a view.
    """
    when = np.where((kinds == RATING) | np.isnan(times), -np.inf, times)
    order = np.lexsort((kinds, when, _PRECEDENCE[kinds], pairs))
    return np.asarray(order[np.diff(pairs[order], append=-1) != 0])
