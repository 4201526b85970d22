"""Times as seconds since 1970: reading them, and what becomes of one in the future."""

import math
import time
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np
from numpy.typing import ArrayLike, NDArray

LARGEST_SECONDS = 1e11
"""10¹¹ seconds is the year 5138, and 10¹¹ milliseconds is 1973."""
PLAUSIBLE_EPOCH = 1e8
"""1973. A smaller number is more likely a count or a place in an order."""
# No replica's clock is this far ahead of another's.
_SKEW_SECONDS = 3600.0
_TICK_SECONDS = 1e-6


def from_epoch(number: float) -> float | None:
    """Seconds from seconds, or from milli-, micro- or nanoseconds; None if it is larger still."""
    units = (unit for unit in (1, 1e3, 1e6, 1e9) if abs(number) < unit * LARGEST_SECONDS)
    return next((number / unit for unit in units), None)


def from_datetime(moment: datetime) -> float:
    """Seconds from a moment, which is in UTC if it has no zone."""
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def from_iso(text: str) -> float | None:
    """Seconds from `YYYY-MM-DD` and any time after it, in UTC if it has no zone; else None."""
    if not text[4:5] == text[7:8] == "-":
        return None
    try:
        return from_datetime(datetime.fromisoformat(text))
    except (ValueError, OverflowError):
        return None


def on_arrival(given: ArrayLike) -> NDArray[np.float64]:
    """Times in the future, which a wrong clock gives, become now, and keep their order."""
    now, times = time.time(), np.array(given, dtype=np.float64)
    if (ahead := times > now).any():
        ticks_before_the_latest = np.unique(-times[ahead], return_inverse=True)[1]
        times[ahead] = now - _TICK_SECONDS * ticks_before_the_latest
    return times


def stamped(given: Sequence[float | None]) -> list[float]:
    """The times of a request, in which one that is left out is now."""
    now = math.floor(1000 * time.time()) / 1000
    times = [now if one is None else one for one in given]
    if max(times, default=now) <= now:
        return times
    return list(on_arrival(times).tolist())


def without_future_times(
    stored: Sequence[float | None] | NDArray[np.float64],
) -> NDArray[np.float64]:
    """Stored times, with NaN for those in the future, which earlier releases stored as given."""
    times = np.asarray(stored, dtype=np.float64)
    return np.where(times > time.time() + _SKEW_SECONDS, np.nan, times)
