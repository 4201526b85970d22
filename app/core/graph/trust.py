"""A weight for each account's ratings, as a defence against shilling attacks."""

from typing import NamedTuple

import numpy as np

from app.core.graph.baseline import CONFIG as BASELINE
from app.core.interactions.stars import Stars
from app.core.kernels.arrays import Floats


class TrustConfig(NamedTuple):
    tolerated: float = 2.0
    """An account counts in full up to this many times the usual squared distance from the crowd."""
    left_out_below: float = 0.1
    """An account with a lower weight is left out, since it would still shape who chose what."""
    noise_slope: float = 0.5
    """A doubted account is taken to rate at random, and is left out, if the slope of its ratings on
    other people's is clearly below this."""
    noise_errors: float = 3.0
    """The standard errors that count as clearly below, so that a short history is never enough."""


CONFIG = TrustConfig()


def account_trust(ratings: Stars) -> Floats:
    """For each user, a weight up to 1; or 0 for an account that a rebuild leaves out.

    With `d` an account's damped mean squared distance from what the others give the same items,
    and `v` that of all ratings, the weight is `min(1, 2v / d)²`. Someone who rates thousands of
    items at random is not so far off as that, but plainly does not follow the crowd at all.
    """
    trust = _judge(ratings)
    if trust.all():
        return trust
    # Judge again without the accounts that are left out, since they distorted the items' means.
    return _judge(ratings.masked(trust[ratings.users] > 0)) * (trust > 0)


def _judge(ratings: Stars) -> Floats:
    """One round of `account_trust`."""
    users, counts = ratings.users, ratings.user_counts
    if not len(ratings):
        return np.ones(len(counts))

    def per_user(values: Floats) -> Floats:
        return np.bincount(users, values, len(counts)).astype(np.float64)

    own = ratings.values - ratings.values.mean()
    others = np.bincount(ratings.items, own, ratings.nodes)[ratings.items] - own
    others /= (ratings.item_counts - 1 + BASELINE.item_damping)[ratings.items]
    distances = per_user((own - others) ** 2)
    prior = BASELINE.prior_ratings
    usual = (distances.sum() + prior * (ratings.scale.span / 4) ** 2) / (len(own) + prior)
    distance = (distances + prior * usual) / (counts + prior)
    trust: Floats = np.minimum(1, CONFIG.tolerated * usual / distance) ** 2

    others -= (per_user(others) / np.maximum(counts, 1))[users]
    spread = per_user(others**2) + 1e-9
    slope, error = per_user(own * others) / spread, np.sqrt(distance / spread)
    is_noise = (trust < 1) & (slope + CONFIG.noise_errors * error < CONFIG.noise_slope)
    return np.where(is_noise | (trust < CONFIG.left_out_below), 0.0, trust)
