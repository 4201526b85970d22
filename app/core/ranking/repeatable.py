"""The items that one user may return to, and the occasions on which they had each."""

from typing import NamedTuple, Self

import numpy as np

from app.core.events import DISMISS, RATING, Codes, keys_of
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.occasions import occasions
from app.core.recovery.estimate import Observations


class Repeatable(NamedTuple):
    """An entry for each occasion and each rating, by item, kind and time.

    An item that was ever dismissed, or is rated as disliked, has none.
    """

    items: Indices
    kinds: Codes
    times: Floats
    barred: Indices
    """The dismissed and disliked items, which no list may repeat."""

    @classmethod
    def of(cls, seen: Observations, liked: Mask) -> Self:
        log = seen.log
        barred = np.append(log.items[log.kinds == DISMISS], seen.items[~liked])
        items, times = np.append(log.items, seen.items), np.append(log.times, seen.times)
        kinds = np.append(log.kinds, np.full(len(seen.items), RATING, np.int8))
        at = occasions(keys_of(items, kinds), times)
        at = at[~np.isin(items[at], barred)]
        return cls(items[at], kinds[at], times[at], barred)
