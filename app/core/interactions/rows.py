"""One interaction: a rating, or an event. An event is never taken as a rating."""

from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

EventKind = Literal["view", "like", "use", "dismiss"]
Kind = Literal["rating", "view", "like", "use", "dismiss"]
KINDS: tuple[Kind, ...] = get_args(Kind)
"""In arrays, a kind is its position here: its code."""
EVENT_KINDS: tuple[EventKind, ...] = get_args(EventKind)
CODES = {kind: code for code, kind in enumerate(KINDS)}
RATING, VIEW, LIKE, USE, DISMISS = range(len(KINDS))

MAX_VALUE = 1e15
"""The largest value that an event may have."""

# These repeat the types of `kernels.arrays`, which would load numba into every import and export.
Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Codes = NDArray[np.int8]


class Interaction(NamedTuple):
    """A rating or an event, as it is sent, stored and read."""

    user_id: str
    item_id: str
    kind: Kind
    timestamp: float | None = None
    value: float | None = None
    """A rating's stars; or an event's hours, quantity or the like, if it has any."""

    @property
    def rating(self) -> float:
        """The stars of a row that is a rating."""
        assert self.value is not None
        return self.value


def keys_of(pairs: Indices, kinds: Codes) -> Indices:
    """One number for each (user, item) pair and kind. `pairs` has a number for each pair."""
    return np.asarray(pairs * len(KINDS) + kinds)


def undated_first(times: Floats) -> Floats:
    """Times to sort or compare by, in which a missing one comes before all others."""
    return np.where(np.isnan(times), -np.inf, times)


def is_last_of_run(numbers: Indices) -> Mask:
    """For each of some sorted numbers, whether the next one differs from it."""
    return np.append(numbers[1:] != numbers[:-1], True)[: len(numbers)]
