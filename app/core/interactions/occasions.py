"""Repeated events. Those of one user, item and kind on one day in UTC are one *occasion*.

Of an occasion, only the first time, the last time and the largest value are kept. None of these
depends on the order in which events arrive, or on how often each does.

Some files have order numbers (1, 2, 3…) in the place of times. Each number is a day of its own.

The functions take parallel arrays, in which a key stands for a user, an item and a kind.
"""

from typing import NamedTuple

import numpy as np

from app.clock import PLAUSIBLE_EPOCH
from app.core.interactions.rows import Floats, Indices, Mask, is_last_of_run, undated_first

DAY = 86_400
UNDATED = -(10**9)
"""The day of an event without a time."""
SAME_EVENT_SECONDS = 1.0
"""Two times that are no further apart than this are one event, such as a double click."""
RETRY_SECONDS = 60.0
"""An event with no time of its own may be a retry of one that is up to this much older."""


class Spans(NamedTuple):
    """All that is kept of some occasions, by key and day. A missing time or value is NaN."""

    positions: Indices
    """Where each occasion's last event is among the given ones."""
    days: Indices
    first_times: Floats
    last_times: Floats
    values: Floats


def are_order_numbers(times: Floats) -> Mask:
    """Which times are too small to be dates."""
    return (times >= 0) & (times < PLAUSIBLE_EPOCH)


def days_of(times: Floats) -> Indices:
    """The days since 1970. Those of order numbers follow `UNDATED`, far from any date's."""
    days = np.where(are_order_numbers(times), UNDATED + 1 + np.floor(times), times / DAY)
    return np.where(np.isnan(times), UNDATED, days).astype(np.int64)


def is_order_number(time: float | None) -> bool:
    """`are_order_numbers` for one time. A single write is quicker without numpy."""
    return time is not None and 0 <= time < PLAUSIBLE_EPOCH


def day_of(time: float | None) -> int:
    """`days_of` for one time."""
    if time is None:
        return UNDATED
    return UNDATED + 1 + int(time) if is_order_number(time) else int(time / DAY)


def spans(keys: Indices, times: Floats, values: Floats) -> Spans:
    """Reduce events to one entry for each occasion."""
    first, last, largest = _by_occasion(keys, times, values)
    return Spans(last, days_of(times[last]), times[first], times[last], largest)


def condensed(keys: Indices, times: Floats, values: Floats) -> tuple[Indices, Floats]:
    """The positions of the events that are kept, by key and time, and their values.

    Each occasion keeps its last event, with its largest value, and also its first if that is over a
    second earlier. An event without a time is kept only if it has a value or is the key's only one.
    """
    first, last, largest = _by_occasion(keys, times, values)
    keeps_first = times[last] - times[first] > SAME_EVENT_SECONDS
    keeps_last = ~np.isnan(times[last]) | ~np.isnan(largest) | is_last_of_run(keys[last])
    kept = np.column_stack([keeps_first, keeps_last])
    kept_values = np.column_stack([np.full(len(first), np.nan), largest])
    return np.column_stack([first, last])[kept], kept_values[kept]


def occasions(keys: Indices, times: Floats) -> Indices:
    """The position of the last event of each occasion, by key and time.

    An event without a time cannot be told from the key's others, and is an occasion only alone.
    """
    order, is_last = _in_order(keys, times)
    last = order[is_last]
    gaps = np.diff(times[last], append=np.inf)  # A double click may span midnight.
    is_apart = (gaps > SAME_EVENT_SECONDS) | are_order_numbers(times[last])
    return np.asarray(last[is_last_of_run(keys[last]) | is_apart])


def total_values(keys: Indices, times: Floats, values: Floats) -> Floats:
    """For each event, the sum of the values of its key's occasions; NaN if none has one."""
    _, last, largest = _by_occasion(keys, times, values)
    distinct, groups = np.unique(keys, return_inverse=True)
    given = ~np.isnan(largest)
    at = groups[last[given]]
    sums, counts = (np.bincount(at, one, len(distinct)) for one in (largest[given], None))
    return np.where(counts, sums, np.nan)[groups]


def _by_occasion(keys: Indices, times: Floats, values: Floats) -> tuple[Indices, Indices, Floats]:
    """For each occasion, the positions of its first and last events, and its largest value."""
    order, is_last = _in_order(keys, times)
    starts = np.flatnonzero(np.append(True, is_last)[:-1])
    return order[starts], order[is_last], np.fmax.reduceat(values[order], starts)


def _in_order(keys: Indices, times: Floats) -> tuple[Indices, Mask]:
    """The order by key and time; and in it, which events end an occasion."""
    order = np.lexsort((undated_first(times), keys))
    return order, is_last_of_run(keys[order]) | is_last_of_run(days_of(times[order]))
