"""All users' interactions in the order of their times, without who did what."""

from typing import NamedTuple

import numpy as np

from app.core.interactions.log import Log
from app.core.interactions.rows import Floats, undated_first
from app.core.kernels.partitions import Partitions
from app.core.kernels.runner import Held


class Timeline(NamedTuple):
    times: Floats
    """The distinct times in order, with `-inf` for rows that have none."""
    sizes: Floats
    """How much happened at each."""


def timeline_of(log: Partitions[Log], *, weighted: bool) -> Held[Timeline]:
    """Sum the log's rows by time, over all partitions.

    Each row counts as its `Log.weights` if `weighted`, and else as 1.
    """
    return log.map(_of_part, weighted).combine(_merged)


def _of_part(log: Log, weighted: bool) -> Timeline:
    return _summed(undated_first(log.known_times), log.weights if weighted else None)


def _merged(parts: list[Timeline]) -> Timeline:
    if len(parts) == 1:
        return parts[0]
    times, sizes = map(np.concatenate, zip(*parts, strict=True))
    return _summed(times, sizes)


def _summed(times: Floats, sizes: Floats | None) -> Timeline:
    distinct, places = np.unique(times, return_inverse=True)
    return Timeline(distinct, np.bincount(places, sizes, len(distinct)).astype(np.float64))
