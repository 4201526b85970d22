"""Fitting how far a short history from an earlier visit falls back on recent bestsellers.

Three items in a cart say much. In a seasonal shop, three from last month say less than what sells
now; among films they still say more. Few examples of the main fit are of this kind, so the weight
is found by a line search on shortened histories.
"""

from itertools import cycle

import numpy as np

from app.core.kernels.arrays import Floats, Indices
from app.core.kernels.selection import largest_in_rows
from app.core.ranking.blend import Affinity, Blend
from app.core.ranking.feedback import Feedback
from app.core.ranking.signals import Trend
from app.core.ranking.validation import Validation
from app.core.recovery.estimate import Observations

_WEIGHTS = np.array([0.0, 1, 3, 10, 30, 100])
_LENGTHS = (1, 3, 10)
_MAX_VISITS = 1500
_DISCOUNTS = 1 / np.log2(np.arange(20) + 2)
# In standard errors, between two weights' gains.
_SIGNIFICANT = 2.0


def fit_fallback(blend: Blend, validation: Validation, rows: Indices, liking: Floats) -> float:
    """The weight; 0 unless it clearly helps to foretell the held-out `rows`.

    Otherwise it is the largest that is not clearly worse than the best, since bestsellers are the
    simpler model.
    """
    log, trend = validation.log, blend.find(Trend)
    if trend is None or log.has_ordinal_times:
        return 0.0
    _, visits = np.unique(
        np.c_[log.users[rows], log.known_times[rows]], axis=0, return_inverse=True
    )
    sampled = np.random.default_rng(0).permutation(visits.max() + 1)[:_MAX_VISITS]
    found = []
    for visit, length in zip(sampled, cycle(_LENGTHS)):
        own = rows[visits == visit]
        if (feedback := Feedback(observations := validation.before(own[0], length))).is_away:
            found.append(
                np.isin(_lists(blend, trend, observations, feedback, liking), log.items[own])
            )
    if not found:
        return 0.0
    gains = np.array(found) @ _DISCOUNTS
    losses = gains[:, [gains.sum(axis=0).argmax()]] - gains
    is_worse = losses.mean(axis=0) > _SIGNIFICANT * losses.std(axis=0) / np.sqrt(len(losses))
    return float(_WEIGHTS[~is_worse].max()) if is_worse[0] else 0.0


def _lists(
    blend: Blend, trend: Trend, observations: Observations, feedback: Feedback, liking: Floats
) -> Indices:
    """The top nodes under each of the weights, padded with -1."""
    affinity = Affinity(blend, feedback)
    alone = trend.profile(feedback, Trend.with_fallback(np.array(Trend.default_weights), 1.0))
    nodes = np.arange(observations.oov + 1)
    if not observations.on_small_graph:
        nodes = np.union1d(affinity.candidates(observations.consumed), trend.propose(alone))
    scores = sum(affinity.parts(nodes).values()) + _WEIGHTS[:, None] * trend.score(alone, nodes)
    scores *= liking[nodes] * ~np.isin(nodes, observations.consumed)
    top = np.full((len(_WEIGHTS), len(_DISCOUNTS)), -1)
    top[:, : len(nodes)] = largest_in_rows(scores, len(_DISCOUNTS), 0.0)
    return np.asarray(np.append(nodes, -1)[top])
