"""An event's strength: its value, such as hours or a quantity, beside comparable ones.

With `x` the logarithm of a value, and `d` its mean distance from the user's mean `x` and from the
item's, among events of the same kind:

    strength = max(2 · sigmoid(0.15 d), 0.7)

So units do not matter, a typical value counts 1, and none counts more than twice.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.interactions.history import History
from app.core.interactions.log import Pairs
from app.core.interactions.rows import USE, VIEW, Floats, Indices
from app.core.kernels.partitions import Partitions
from app.core.kernels.runner import Held


class StrengthConfig(NamedTuple):
    slope: float = 0.15
    """Steeper, and a few favourites would drown the rest of a history, which foretells as much."""
    damping: float = 3.0
    """An item's mean is damped by this many of everyone's values."""
    least: float = 0.7
    """The strength of a value of 0; and of none, such as a game that was never played."""


CONFIG = StrengthConfig()
_KINDS = range(VIEW, USE + 1)


def typical_values(pairs: Partitions[Pairs]) -> Held[NDArray[np.float32] | None]:
    """The mean logarithm of the values of each kind and node, damped toward that kind's mean.

    The row of a kind without values is NaN, and the result is None if no event has a value.
    """
    return pairs.runner.submit(_damped_means, pairs.sum(_sums_of_logarithms))


def _sums_of_logarithms(pairs: Pairs) -> Floats:
    """For each kind, each node's sum and its number of values: `(kinds, 2, nodes)`."""
    found = np.zeros((len(_KINDS), 2, pairs.nodes))
    for sums, kind in zip(found, _KINDS, strict=True):
        given = (pairs.kinds == kind) & (pairs.values > 0)
        items, logs = pairs.items[given], np.log(pairs.values[given])
        sums[:] = [np.bincount(items, one, pairs.nodes) for one in (logs, None)]
    return found


def _damped_means(by_kind: Floats) -> NDArray[np.float32] | None:
    typical = np.full(by_kind[:, 0].shape, np.nan, np.float32)
    for means, (sums, counts) in zip(typical, by_kind, strict=True):
        if counts.any():
            overall = sums.sum() / counts.sum()
            means[:] = (sums + CONFIG.damping * overall) / (counts + CONFIG.damping)
    return None if np.isnan(typical).all() else typical


def strengths(pairs: History, nodes: Indices, typical: NDArray[np.float32] | None) -> Floats:
    """The strength of each of a user's rows; 1 for a rating, and for a kind without values."""
    found = np.ones(len(pairs))
    if not pairs.has_events:
        return found
    for row, kind in enumerate(_KINDS):
        if (given := (pairs.kinds == kind) & (pairs.values > 0)).any():
            logs = np.log(pairs.values[given])
            usual = np.nan if typical is None else typical[row, nodes[given]]
            distances = logs - (logs.mean() + np.where(np.isnan(usual), logs.mean(), usual)) / 2
            found[pairs.kinds == kind] = CONFIG.least
            found[given] = np.maximum(1 + np.tanh(CONFIG.slope * distances / 2), CONFIG.least)
    return found
