"""What to try next: the chance of picking an item times the chance of liking it."""

import numpy as np
from scipy.special import expit

from app.core.kernels.arrays import Floats, Indices
from app.core.kernels.sparse import Rows, scatter, submatrix
from app.core.recovery.centers import Interests
from app.core.recovery.estimate import Estimate, Observations

_LIKING_SLOPE = 1.5
# Orders the items that nothing the user rated leads to, and is too small to reorder the others.
_POPULARITY_FLOOR = 1e-4


def recommendation_scores(
    picks: Rows, popularity: Floats, estimate: Estimate, interests: Interests | None
) -> Floats:
    """One score per node; `-inf` on the user's negative centers, which are never recommended.

    For someone with no recovery, popularity stands in for the chance of picking.
    """
    seen, baseline = estimate.seen, estimate.seen.baseline
    liking = expit(_LIKING_SLOPE * (estimate.values - baseline.mean) / baseline.deviation)
    if interests is None:
        return np.asarray(popularity * liking)
    picking = scatter(picks, seen.nodes, np.ones(len(seen.nodes)), len(popularity))
    picking = np.maximum(picking, 0) + _POPULARITY_FLOOR * popularity
    scores: Floats = picking * liking
    scores[interests.nodes[interests.strengths < 0]] = -np.inf
    return scores


def pick_contributions(picks: Rows, seen: Observations, nodes: Indices) -> Floats:
    """Row `k`: what each of the user's ratings adds to the chance of picking `nodes[k]`."""
    return submatrix(picks, seen.nodes, nodes).T
