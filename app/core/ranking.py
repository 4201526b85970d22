"""What to try next: the chance of picking an item times the chance of liking it."""

import numpy as np
from scipy.special import expit

from app.core.arrays import Floats, Indices, scatter
from app.core.centers import significant_sources
from app.core.estimate import Recovery
from app.core.model import Model

_LIKING_SLOPE = 2.0
# Orders the items that nothing the user rated leads to, and is too small to reorder the others.
_POPULARITY_FLOOR = 1e-4


def recommendation_scores(model: Model, recovery: Recovery) -> Floats:
    """One score per node; `-inf` on the user's negative centers, which are never recommended."""
    seen, baseline = recovery.seen, model.baseline
    picking = scatter(model.picks, seen.nodes, np.ones(len(seen.nodes)), len(model.counts))
    picking = np.maximum(picking, 0) + _POPULARITY_FLOOR * model.popularity
    liking = expit(_LIKING_SLOPE * (recovery.values - baseline.mean) / np.sqrt(baseline.variance))
    return np.where(significant_sources(recovery) < 0, -np.inf, picking * liking)


def pick_contributions(model: Model, recovery: Recovery, nodes: Indices) -> Floats:
    """Row `k`: what each of the user's ratings adds to the chance of picking `nodes[k]`."""
    weights = model.picks.to_scipy()[recovery.seen.nodes][:, nodes]
    return np.asarray(weights.T.toarray(), dtype=np.float64)
