"""Repeated events. Those of one user, item and kind on one day in UTC are one *occasion*.

Of an occasion, only the first time, the last time and the largest value are kept. None of these
depends on the order in which events arrive, or on how often each does.

Every function takes parallel arrays, in which a key stands for a user, an item and a kind.
"""

import numpy as np

from app.core.interactions.rows import Floats, Indices, Mask, is_last_of_run, undated_first

DAY = 86_400
UNDATED = -(10**9)
"""The day of an event without a time."""
RETRY_SECONDS = 60.0
"""A retry with no time of its own is stamped again, up to this much later."""


def days_of(times: Floats) -> Indices:
    return np.where(np.isnan(times), UNDATED, times / DAY).astype(np.int64)


def condensed(keys: Indices, times: Floats, values: Floats) -> tuple[Indices, Floats]:
    """The positions of the events that are kept, by key and time, and their values.

    An occasion's value is on its last event. An event without a time is kept only if it has a
    value or is the key's only one, and the first of a day only if it is no retry of the last.
    """
    order, is_first, is_last = _by_occasion(keys, times)
    keys, times, kept_values = keys[order], times[order], np.full(len(order), np.nan)
    first, last = np.flatnonzero(is_first), np.flatnonzero(is_last)
    if len(order):
        kept_values[last] = np.fmax.reduceat(values[order], first)
    kept = is_last & ~(np.isnan(times) & np.isnan(kept_values) & ~is_last_of_run(keys))
    kept[first[times[last] - times[first] > RETRY_SECONDS]] = True
    return order[kept], kept_values[kept]


def occasions(keys: Indices, times: Floats) -> Indices:
    """The position of the last event of each occasion, by key and time.

    An event without a time cannot be told from the key's others, and is an occasion only alone.
    """
    order, _, is_last = _by_occasion(keys, times)
    last = order[is_last]
    gaps = np.diff(times[last], append=np.inf)  # A retry may come after midnight.
    return np.asarray(last[is_last_of_run(keys[last]) | (gaps > RETRY_SECONDS)])


def total_values(keys: Indices, times: Floats, values: Floats) -> Floats:
    """For each event, the sum of the values of its key's occasions; NaN if none has one."""
    kept, largest = condensed(keys, times, values)
    distinct, groups = np.unique(keys, return_inverse=True)
    given = ~np.isnan(largest)
    at = groups[kept[given]]
    sums, counts = (np.bincount(at, one, len(distinct)) for one in (largest[given], None))
    return np.where(counts, sums, np.nan)[groups]


def _by_occasion(keys: Indices, times: Floats) -> tuple[Indices, Mask, Mask]:
    """The order by key and time; and in it, which events start and end an occasion."""
    order = np.lexsort((undated_first(times), keys))
    is_last = is_last_of_run(keys[order]) | is_last_of_run(days_of(times[order]))
    return order, np.roll(is_last, 1), is_last
