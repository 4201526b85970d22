"""What becomes of a time in the future, which a wrong clock or a wrong unit gives."""

import math
import time
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

# No replica's clock is this far ahead of another's.
_SKEW_SECONDS = 3600.0


def on_arrival(given: ArrayLike) -> NDArray[np.float64]:
    """A time in the future becomes now; in whole seconds, so a file stamped next is not older."""
    now, times = time.time(), np.asarray(given, dtype=np.float64)
    return np.where(times > now, math.floor(now), times)


def stamped(given: Sequence[float | None]) -> list[float]:
    """The times of a request, in which one that is left out is now."""
    now = math.floor(1000 * time.time()) / 1000
    return list(on_arrival([now if one is None else one for one in given]).tolist())


def believable(stored: Sequence[float | None] | NDArray[np.float64]) -> NDArray[np.float64]:
    """Earlier releases stored such times as given. When they arrived is not known: NaN."""
    times = np.asarray(stored, dtype=np.float64)
    return np.where(times > time.time() + _SKEW_SECONDS, np.nan, times)
