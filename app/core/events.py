"""Implicit feedback: views, likes, uses and dismissals. An event is never taken as a rating."""

from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

EventKind = Literal["view", "like", "use", "dismiss"]
KINDS: tuple[EventKind, ...] = get_args(EventKind)
RATING, VIEW, LIKE, USE, DISMISS = range(5)
CODES = {kind: code for code, kind in enumerate(KINDS, VIEW)}
Codes = NDArray[np.int8]
# Not those of `kernels.arrays`, which would load numba into every import and export.
_Floats = NDArray[np.float64]
_Indices = NDArray[np.int64]

_PRECEDENCE = np.array([2, 0, 1, 1, 1])


class Events(NamedTuple):
    """One user's events, as parallel arrays of item, kind and time."""

    items: _Indices
    kinds: Codes
    times: _Floats

    @classmethod
    def none(cls) -> "Events":
        return cls(np.empty(0, np.int64), np.empty(0, np.int8), np.empty(0))


def decisive(pairs: _Indices, kinds: Codes, times: _Floats) -> _Indices:
    """The position of the one interaction that counts for each (user, item) pair, in pair order.

    That is the last rating; or else the latest like, use or dismissal; or else a view.
    """
    when = np.where((kinds == RATING) | np.isnan(times), -np.inf, times)
    order = np.lexsort((kinds, when, _PRECEDENCE[kinds], pairs))
    return np.asarray(order[np.diff(pairs[order], append=-1) != 0])
