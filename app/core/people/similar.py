"""How similar some users are to one user, from their rows as they are now."""

from typing import NamedTuple

import numpy as np

from app.core.interactions.rows import RATING
from app.core.kernels.arrays import Floats, Singles
from app.core.kernels.selection import looked_up
from app.core.people.index import UserVectors
from app.core.people.profiles import Profiles, unit_rows


class SimilarUsersConfig(NamedTuple):
    """The weights of the four similarities, as chosen on a validation split of ml-1m."""

    audience: float = 2.0
    taste: float = 1.0
    correlation: float = 2.0
    discoveries: float = 2.0
    shrinkage: float = 100.0
    """The number of items that both rated at which their correlation counts half."""
    history_length: float = 0.1
    """A candidate gains this times the logarithm of their number of items. Vectors do not show
    that a longer history has more in common with anyone's."""


CONFIG = SimilarUsersConfig()


def resemblances(own: Profiles, index: UserVectors) -> Singles:
    """A rough similarity of every user in the index, from which candidates are taken."""
    audience, taste = (unit_rows(vectors)[0] for vectors in own.vectors())
    cosines = index.cosines(np.append(CONFIG.audience * audience, CONFIG.taste * taste))
    return cosines + CONFIG.history_length * index.log_counts


def similarities(own: Profiles, others: Profiles) -> Floats:
    """For each of the `others`, a weighted mean of four similarities, which is at most 1.

    Two are of what the users choose: the cosine of their audience vectors, and `_discoveries`. Two
    are of how they rate, and count only if the one user has ratings: the cosine of their taste
    vectors, and the shrunk Pearson correlation of their residuals.
    """
    (my_audience, my_taste), (audiences, tastes) = own.vectors(), others.vectors()
    total = CONFIG.audience * (unit_rows(audiences) @ unit_rows(my_audience)[0]).astype(np.float64)
    # Someone with the very same items has nothing to discover, and must not lose by that.
    shared = np.bincount(others.users, np.isin(others.items, own.items), len(total))
    same_items = shared / np.sqrt(others.row_counts * len(own.items))
    total += CONFIG.discoveries * np.maximum(_discoveries(own, my_audience[0], others), same_items)
    weight = CONFIG.audience + CONFIG.discoveries
    if own.rating_counts.any():
        total += CONFIG.taste * (unit_rows(tastes) @ unit_rows(my_taste)[0])
        total += CONFIG.correlation * _correlations(own, others)
        weight += CONFIG.taste + CONFIG.correlation
    return np.asarray(total / weight)


def _discoveries(own: Profiles, audience: Singles, others: Profiles) -> Floats:
    """The cosine of each other user's items with those that the asking user may choose next.

    `audience` is the asking user's audience vector, which scores the items that they lack.
    """
    nodes, places = np.unique(others.nodes, return_inverse=True)
    wanted = np.maximum(own.model.axes(nodes).audience @ audience, 0)
    wanted[np.isin(nodes, own.nodes)] = 0
    products = np.bincount(others.users, wanted[places], len(others.row_counts))
    return products / np.sqrt(others.row_counts) / max(float(np.linalg.norm(wanted)), 1e-12)


def _correlations(own: Profiles, others: Profiles) -> Floats:
    rated = np.flatnonzero(own.kinds == RATING)
    rated = rated[np.argsort(own.items[rated])]
    mine = looked_up(own.items[rated], own.residuals[rated], others.items, np.nan)
    shared = (others.kinds == RATING) & ~np.isnan(mine)
    mine, theirs = mine[shared], others.residuals[shared]

    def sums(values: Floats | None) -> Floats:
        return np.bincount(others.users[shared], values, len(others.row_counts)).astype(float)

    counts, lengths = sums(None), np.sqrt(sums(mine**2) * sums(theirs**2))
    return sums(mine * theirs) / np.maximum(lengths, 1e-12) * counts / (counts + CONFIG.shrinkage)
