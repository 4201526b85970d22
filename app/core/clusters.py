"""Interest centers from implicit feedback: a user's items, clustered by shared audience."""

from typing import NamedTuple

import numpy as np

from app.core.interactions.rows import RATING
from app.core.kernels.arrays import Floats, Indices
from app.core.kernels.compact import submatrix
from app.core.ranking.feedback import Feedback
from app.core.recovery.centers import Center
from app.core.recovery.evidence import MAX_EVIDENCE
from app.core.recovery.pursuit import MAX_CENTERS
from app.core.user import UserModel

_LATEST = 400
_LIGHT = 10
_MAX_LONE = 3
_MIN_SIMILARITY = 0.3
# Items with fewer users are discounted: all that one person chose would seem to go together.
_SURE_AUDIENCE = 3
_NEGATIVE_WEIGHT = 0.5
# Values count more here than in a ranking: a game that was never played should name no center.
_STRENGTH_EXPONENT = 3
# The least weight of a cluster, as a share of the first of its side.
_MIN_WEIGHT = 0.1


class Cluster(NamedTuple):
    node: int
    is_liked: bool
    weight: float
    """The number of its interactions, each counted by its similarity to the center."""
    evidence: Indices
    """Positions in the history's pairs: its own, and then the closest."""


def centers_and_clusters(user: UserModel) -> list[tuple[float, Center | Cluster]]:
    """The centers of a user's ratings and the clusters of their events, each with its share.

    The two kinds share the whole as their numbers of interactions do. Ratings that are all equal
    have no centers, and are clustered too. Of one series, only the heaviest center stays.
    """
    observations, centers = user.observations, user.interests.centers if user.interests else []
    are_equal = len(observations.ratings) > 1 and not (centers or np.ptp(observations.ratings))
    clusters = (
        _clusters(user, ratings_too=are_equal) if are_equal or observations.pairs.has_events else []
    )
    weights: dict[int, tuple[float, Center | Cluster]]
    weights = {one.node: (one.weight, one) for one in clusters}
    weights |= {one.node: (one.share * len(observations.ratings), one) for one in centers}
    by_series: dict[tuple[int, int], tuple[float, Center | Cluster]] = {}
    for node, pair in sorted(weights.items(), key=lambda entry: -entry[1][0]):
        series = user.series.groups.item(node)
        by_series.setdefault((series, 0 if series else node), pair)
    kept = [*by_series.values()][: max(MAX_CENTERS, len(centers))]
    return [(weight / sum(pair[0] for pair in kept), one) for weight, one in kept]


def _clusters(user: UserModel, *, ratings_too: bool) -> list[Cluster]:
    """The user's clusters, heaviest first. Each center is one of the user's own items."""
    feedback, similarity = Feedback(user.observations), user.model.similarity
    usable = (
        feedback.known & user.visible[feedback.nodes] & (ratings_too | (feedback.kinds != RATING))
    )
    liked, clusters = feedback.weights * feedback.strengths**_STRENGTH_EXPONENT, []
    for is_liked, weights in ((True, liked), (False, _NEGATIVE_WEIGHT * feedback.is_against)):
        positions = np.flatnonzero(usable & (weights > 0))
        ages = np.nan_to_num(-feedback.times[positions], nan=np.inf)
        positions = positions[np.lexsort((ages, -weights[positions]))[:_LATEST]]
        nodes = feedback.nodes[positions]
        sure = np.minimum(similarity.audiences[nodes] / _SURE_AUDIENCE, 1)
        similarities = submatrix(similarity.relative, nodes, nodes) * np.outer(sure, sure)
        series = user.series.groups[nodes]
        similarities[(series[:, None] == series) & (series != 0)] = 1
        first = _largest_value(user, positions) if is_liked else None
        clusters += [
            Cluster(nodes.item(members[0]), is_liked, weight, positions[members[:MAX_EVIDENCE]])
            for weight, members in _groups(similarities, weights[positions], first)
        ]
    return sorted(clusters, key=lambda one: -one.weight)[:MAX_CENTERS]


def _largest_value(user: UserModel, positions: Indices) -> int | None:
    """Among some positions, that of the strongest kind's largest value, if any."""
    rows = user.observations.pairs[positions]
    valued = np.flatnonzero((rows.kinds != RATING) & (rows.values > 0))
    order = np.lexsort((rows.values[valued], rows.kinds[valued]))
    return valued.item(order[-1]) if len(valued) else None


def _groups(
    similarities: Floats, weights: Floats, first: int | None
) -> list[tuple[float, Indices]]:
    """Greedy clustering: take the item most similar to those that are left, with them; repeat.

    The `first` item, such as the most played, is a center in any case. Any other single item is a
    cluster only in a short history, or if no two items go together.
    """
    links = (similarities + similarities.T + np.maximum(similarities, similarities.T)) / 3
    links[links < _MIN_SIMILARITY] = 0
    np.fill_diagonal(links, 1)
    left, groups = weights.copy(), list[tuple[float, Indices]]()
    while left.any() and len(groups) < MAX_CENTERS:
        gains = links @ left
        best = first if first is not None and not groups else int((gains * left).argmax())
        members = np.flatnonzero(links[best] * left)
        if groups and gains[best] < _MIN_WEIGHT * max(gain for gain, _ in groups):
            break
        order = np.lexsort((-(links[best] * left)[members], members != best))
        groups.append((gains.item(best), members[order]))
        left[members] = 0
    together = [group for group in groups if len(group[1]) > 1 or group[1][0] == first]
    lone = [group for group in groups if len(group[1]) == 1 and group[1][0] != first][:_MAX_LONE]
    return together + lone * (len(weights) < _LIGHT or not together)
