"""Interest centers where no ratings shape a function: groups of picks that share an audience."""

from typing import NamedTuple

import numpy as np

from app.core.events import DISMISS, RATING
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.compact import submatrix
from app.core.ranking.history import History
from app.core.ranking.routes import Routes
from app.core.recovery.pursuit import MAX_CENTERS, MAX_EVIDENCE

_LATEST = 400
_LIGHT = 10
_MAX_LONE = 3
_MIN_CLOSENESS = 0.3
# All that one person alone has picked seems to go together.
_SURE_AUDIENCE = 3
_AGAINST = 0.5
# Beside the first group of its side.
_MIN_WEIGHT = 0.1


class Cluster(NamedTuple):
    node: int
    is_liked: bool
    weight: float
    """How many picks it stands for, each counted by its closeness."""
    evidence: Indices
    """Positions in the history: its own, and then the closest."""


def find_clusters(
    history: History, routes: Routes, visible: Mask, *, ratings_too: bool
) -> list[Cluster]:
    """Heaviest first. Each center is one of the user's own items."""
    usable = history.known & visible[history.nodes] & (ratings_too | (history.kinds != RATING))
    against = (history.kinds == DISMISS) | ((history.kinds == RATING) & (history.weights == 0))
    clusters = []
    for is_liked, weights in ((True, history.weights), (False, _AGAINST * against)):
        positions = np.flatnonzero(usable & (weights > 0))
        ages = np.nan_to_num(-history.times[positions], nan=np.inf)
        positions = positions[np.lexsort((ages, -weights[positions]))[:_LATEST]]
        nodes = history.nodes[positions]
        sure = np.minimum(routes.counts[nodes] / _SURE_AUDIENCE, 1)
        closeness = submatrix(routes.closeness, nodes, nodes) * np.outer(sure, sure)
        clusters += [
            Cluster(nodes.item(members[0]), is_liked, weight, positions[members[:MAX_EVIDENCE]])
            for weight, members in _groups(closeness, weights[positions])
        ]
    return sorted(clusters, key=lambda one: -one.weight)[:MAX_CENTERS]


def _groups(closeness: Floats, weights: Floats) -> list[tuple[float, Indices]]:
    """Take the item that is closest to most that are left, with those; and repeat.

    A pick stands alone only if there are few, or if no two go together.
    """
    links = (closeness + closeness.T + np.maximum(closeness, closeness.T)) / 3
    links[links < _MIN_CLOSENESS] = 0
    np.fill_diagonal(links, 1)
    left, groups = weights.copy(), list[tuple[float, Indices]]()
    while left.any() and len(groups) < MAX_CENTERS:
        gains = links @ left * (left > 0)
        best = int(gains.argmax())
        members = np.flatnonzero(links[best] * left)
        if groups and gains[best] < _MIN_WEIGHT * groups[0][0]:
            break
        order = np.lexsort((-(links[best] * left)[members], members != best))
        groups.append((gains.item(best), members[order]))
        left[members] = 0
    together = [group for group in groups if len(group[1]) > 1]
    lone = [group for group in groups if len(group[1]) == 1][:_MAX_LONE]
    return together + lone * (len(weights) < _LIGHT or not together)
