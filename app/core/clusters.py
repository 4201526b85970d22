"""Interest centers from implicit feedback: a user's items, clustered by shared audience."""

from typing import NamedTuple

import numpy as np

from app.core.corrections import standing_evidence
from app.core.interactions.rows import RATING
from app.core.kernels.arrays import Floats, Indices
from app.core.kernels.compact import submatrix
from app.core.ranking.feedback import Feedback
from app.core.recovery.centers import Center
from app.core.recovery.centers_config import CONFIG as CENTERS
from app.core.user import UserModel


class ClusterConfig(NamedTuple):
    max_items: int = 400
    """Only this many of a user's items are clustered, the heaviest and then the latest. The cost
    grows with their square."""
    min_similarity: float = 0.3
    """An item joins a cluster only if it is at least this similar to the center."""
    sure_audience: int = 3
    """Items with fewer users are discounted, or all that one person chose would seem to go
    together."""
    negative_weight: float = 0.5
    """The weight of an interaction against an item, such as a dismissal, beside one for it."""
    strength_exponent: int = 3
    """Events' values count more here than in a ranking, so that a game that was never played names
    no center."""
    min_weight: float = 0.1
    """The least weight of a cluster, as a share of the heaviest of its side. Otherwise two stray
    items would be shown as an interest beside one of a hundred."""
    short_history: int = 10
    """In a history with fewer items, a single item can be a cluster."""
    max_single_items: int = 3
    """The most such clusters. Otherwise the centers of unrelated items would repeat the history."""


CONFIG = ClusterConfig()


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
    observations, found = user.observations, user.interests.centers if user.interests else []
    are_equal = len(observations.ratings) > 1 and not (found or np.ptp(observations.ratings))
    clusters = (
        _clusters(user, ratings_too=are_equal) if are_equal or observations.pairs.has_events else []
    )
    centers = user.standing.centers if user.standing else []
    weights: dict[int, tuple[float, Center | Cluster]]
    weights = {one.node: (one.weight, one) for one in clusters}
    weights |= {one.node: (one.share * len(observations.ratings), one) for one in centers}
    by_series: dict[tuple[int, int], tuple[float, Center | Cluster]] = {}
    for node, pair in sorted(weights.items(), key=lambda entry: -entry[1][0]):
        series = user.series.groups.item(node)
        by_series.setdefault((series, 0 if series else node), pair)
    kept = [*by_series.values()][: max(CENTERS.max_centers, len(centers))]
    return [(weight / sum(pair[0] for pair in kept), one) for weight, one in kept]


def nearby_cluster(user: UserModel, cluster: Cluster) -> Indices:
    """The items to try near a cluster: its center's neighbors by audience, the closest first.

    A negative cluster has none. It predicts no low rating, so there is nothing to warn of.
    """
    neighbors = user.model.similarity.by_audience
    nodes = neighbors.columns[neighbors.span(cluster.node)].astype(np.int64)
    is_open = ~np.isin(nodes, user.observations.consumed) & cluster.is_liked
    if user.preferences:
        is_open &= ~user.preferences.bearing_on(nodes).near_less
    return nodes[is_open]


def _clusters(user: UserModel, *, ratings_too: bool) -> list[Cluster]:
    """The user's clusters, heaviest first. Each center is one of the user's own items."""
    feedback, similarity = Feedback(user.observations), user.model.similarity
    usable = (
        feedback.known & user.visible[feedback.nodes] & (ratings_too | (feedback.kinds != RATING))
    )
    liked, clusters = feedback.weights * feedback.strengths**CONFIG.strength_exponent, []
    for is_liked, weights in ((True, liked), (False, CONFIG.negative_weight * feedback.is_against)):
        positions = np.flatnonzero(usable & (weights > 0))
        ages = np.nan_to_num(-feedback.times[positions], nan=np.inf)
        positions = positions[np.lexsort((ages, -weights[positions]))[: CONFIG.max_items]]
        nodes = feedback.nodes[positions]
        sure = np.minimum(similarity.audiences[nodes] / CONFIG.sure_audience, 1)
        similarities = submatrix(similarity.relative, nodes, nodes) * np.outer(sure, sure)
        series = user.series.groups[nodes]
        similarities[(series[:, None] == series) & (series != 0)] = 1
        first = _largest_value(user, positions) if is_liked else None
        clusters += [
            Cluster(
                nodes.item(members[0]), is_liked, weight, positions[members[: CENTERS.max_evidence]]
            )
            for weight, members in _groups(similarities, weights[positions], first)
        ]
    standing = []
    for one in sorted(clusters, key=lambda one: -one.weight)[: CENTERS.max_centers]:
        evidence = standing_evidence(
            one.node, one.is_liked, one.evidence, user.observations, user.preferences
        )
        if evidence is not None:
            standing.append(one._replace(evidence=evidence))
    return standing


def _largest_value(user: UserModel, positions: Indices) -> int | None:
    """Find the event with the largest value, such as the most played game, of the strongest kind.

    Return its index in `positions`, or None if no event has a value.
    """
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
    links[links < CONFIG.min_similarity] = 0
    np.fill_diagonal(links, 1)
    left, groups = weights.copy(), list[tuple[float, Indices]]()
    while left.any() and len(groups) < CENTERS.max_centers:
        gains = links @ left
        best = first if first is not None and not groups else int((gains * left).argmax())
        members = np.flatnonzero(links[best] * left)
        if groups and gains[best] < CONFIG.min_weight * max(gain for gain, _ in groups):
            break
        order = np.lexsort((-(links[best] * left)[members], members != best))
        groups.append((gains.item(best), members[order]))
        left[members] = 0
    together = [group for group in groups if len(group[1]) > 1 or group[1][0] == first]
    if together and len(weights) >= CONFIG.short_history:
        return together
    single = [group for group in groups if len(group[1]) == 1 and group[1][0] != first]
    return together + single[: CONFIG.max_single_items]
