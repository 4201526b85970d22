"""The released form of one user's events, which the public `Model.observe` takes."""

from typing import NamedTuple

import numpy as np

from app.core.interactions.history import History
from app.core.interactions.rows import (
    DISMISS,
    LIKE,
    RATING,
    USE,
    VIEW,
    Codes,
    Floats,
    Indices,
)
from app.core.interactions.rows import EVENT_KINDS as KINDS

__all__ = ["DISMISS", "KINDS", "LIKE", "RATING", "USE", "VIEW", "Events"]


class Events(NamedTuple):
    """One user's events, as parallel arrays of item index, kind, time and value."""

    items: Indices
    kinds: Codes
    times: Floats
    values: Floats | None = None

    def as_history(self) -> History:
        values = np.full(len(self.items), np.nan) if self.values is None else self.values
        return History(self.items, self.kinds, self.times, values)
