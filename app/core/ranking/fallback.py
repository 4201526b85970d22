"""Fitting how far a short history from an earlier visit falls back on recent bestsellers.

Three items in a cart say much. In a seasonal shop, three from last month say less than what sells
now; among films they still say more. Few examples of the main fit are of this kind, so the weight
is found by a line search on shortened histories.
"""

from dataclasses import replace
from itertools import cycle
from typing import NamedTuple

import numpy as np

from app.core.kernels.arrays import Floats, Indices
from app.core.kernels.selection import largest_in_rows
from app.core.ranking.blend import Affinity, Blend
from app.core.ranking.feedback import Feedback
from app.core.ranking.signals import Trend
from app.core.ranking.validation import Validation
from app.core.recovery.estimate import Observations


class FallbackConfig(NamedTuple):
    weights: tuple[float, ...] = (0, 1, 3, 10, 30, 100)
    """The weights that are tried."""
    lengths: tuple[int, ...] = (1, 3, 10)
    """Each held-out visit's user is known by one of these numbers of earlier items."""
    max_visits: int = 1500
    """The held-out visits that are tried."""
    list_length: int = 20
    """A weight's gain is the discounted number of hits in a list of this length."""
    significant: float = 2.0
    """The standard errors by which one weight's gain must differ from another's."""


CONFIG = FallbackConfig()


def fit_fallback(blend: Blend, validation: Validation, rows: Indices, liking: Floats) -> float:
    """Return the weight of the fallback on bestsellers that best foretells the held-out `rows`.

    It is 0 unless the fallback clearly helps. Otherwise it is the largest weight that is not
    clearly worse than the best, since bestsellers are the simpler model.
    """
    log = validation.log
    if blend.find(Trend) is None or log.has_ordinal_times:
        return 0.0
    _, visits = np.unique(
        np.c_[log.users[rows], log.known_times[rows]], axis=0, return_inverse=True
    )
    sampled = np.random.default_rng(0).permutation(visits.max() + 1)[: CONFIG.max_visits]
    hits = []
    for visit, length in zip(sampled, cycle(CONFIG.lengths)):
        own = rows[visits == visit]
        observations = validation.before(own[0], length)
        if Feedback(observations).is_away:
            hits.append(np.isin(_lists(blend, observations, liking), log.items[own]))
    if not hits:
        return 0.0
    gains = np.array(hits) @ (1 / np.log2(np.arange(CONFIG.list_length) + 2))
    losses = gains[:, [gains.sum(axis=0).argmax()]] - gains
    is_worse = losses.mean(axis=0) > CONFIG.significant * losses.std(axis=0) / np.sqrt(len(losses))
    return float(np.array(CONFIG.weights)[~is_worse].max()) if is_worse[0] else 0.0


def with_fallback(blend: Blend, weight: float) -> Blend:
    weights = [
        Trend.with_fallback(its, weight) if isinstance(signal, Trend) else its
        for signal, its in zip(blend.signals, blend.weights, strict=True)
    ]
    return replace(blend, weights=weights)


def _lists(blend: Blend, observations: Observations, liking: Floats) -> Indices:
    """The top nodes under each of the weights, padded with -1."""
    feedback = Feedback(observations)
    without, with_one = Affinity(blend, feedback), Affinity(with_fallback(blend, 1.0), feedback)
    nodes = np.arange(observations.oov + 1)
    if not observations.on_small_graph:
        heavy = Affinity(with_fallback(blend, max(CONFIG.weights)), feedback)
        nodes = np.union1d(*(one.candidates(observations.consumed) for one in (without, heavy)))
    usual = sum(without.parts(nodes).values())
    # What the fallback adds is proportional to its weight.
    scores = usual + np.outer(CONFIG.weights, sum(with_one.parts(nodes).values()) - usual)
    scores *= liking[nodes] * ~np.isin(nodes, observations.consumed)
    top = np.full((len(CONFIG.weights), CONFIG.list_length), -1)
    top[:, : len(nodes)] = largest_in_rows(scores, CONFIG.list_length, 0.0)
    return np.asarray(np.append(nodes, -1)[top])
