"""An event's strength: its value, such as hours or a quantity, beside comparable ones.

With `x` the logarithm of a value, and `d` its mean distance from the user's mean `x` and from the
item's, among events of the same kind:

    strength = max(2 · sigmoid(0.15 d), 0.7)

So units do not matter, a typical value counts 1, and none counts more than twice.
"""

import numpy as np

from app.core.events import USE, VIEW, Events
from app.core.kernels.arrays import Floats, Indices, Singles
from app.core.ratings import Ratings

# Steeper, and a few favourites would drown the rest of a history, which foretells as much.
_SLOPE = 0.15
# An item's mean is damped by this many of everyone's values.
_DAMPING = 3.0
# Of a value of 0; and of none, such as a game that was bought and never played.
_LEAST = 0.7
_KINDS = range(VIEW, USE + 1)


def typical_values(pairs: Ratings) -> Singles | None:
    """The damped mean `x` of each kind and node; NaN for a kind with no values, or else None."""
    if pairs.event_values is None:
        return None
    typical = np.full((len(_KINDS), pairs.nodes), np.nan, np.float32)
    for means, kind in zip(typical, _KINDS, strict=True):
        if (given := (pairs.kinds == kind) & (pairs.event_values > 0)).any():
            items, logs = pairs.items[given], np.log(pairs.event_values[given])
            sums, counts = (np.bincount(items, one, pairs.nodes) for one in (logs, None))
            means[:] = (sums + _DAMPING * logs.mean()) / (counts + _DAMPING)
    return typical


def strengths(events: Events, nodes: Indices, typical: Singles | None) -> Floats:
    """The strength of each of one user's events; 1 for a kind of which they have no value."""
    found = np.ones(len(nodes))
    if events.values is None:
        return found
    for row, kind in enumerate(_KINDS):
        if (given := (events.kinds == kind) & (events.values > 0)).any():
            logs = np.log(events.values[given])
            usual = np.nan if typical is None else typical[row, nodes[given]]
            distances = logs - (logs.mean() + np.where(np.isnan(usual), logs.mean(), usual)) / 2
            found[events.kinds == kind] = _LEAST
            found[given] = np.maximum(1 + np.tanh(_SLOPE * distances / 2), _LEAST)
    return found
