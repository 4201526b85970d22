"""A weight for each account's ratings, as a defence against shilling attacks."""

import numpy as np

from app.core.interactions.stars import Stars
from app.core.kernels.arrays import Floats

_DAMPING = 5.0
_TOLERATED = 2.0
_LEFT_OUT_BELOW = 0.1
# An account is taken for noise if its slope on the crowd is this many standard errors under a half.
_NOISE_ERRORS = 3.0
_NOISE_SLOPE = 0.5


def account_trust(ratings: Stars) -> Floats:
    """For each user, a weight up to 1; or 0 for an account that a rebuild leaves out.

    With `d` an account's damped mean squared distance from what the others give the same items,
    and `v` that of all ratings, the weight is `min(1, 2v / d)²`. Someone who rates thousands of
    items at random is not so far off as that, but plainly does not follow the crowd at all.
    """
    trust = _judge(ratings)
    if trust.all():
        return trust
    # Once more, since those that are left out have distorted what the others were held against.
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
    others /= (ratings.item_counts - 1 + _DAMPING)[ratings.items]
    distances = per_user((own - others) ** 2)
    usual = (distances.sum() + _DAMPING * (ratings.scale.span / 4) ** 2) / (len(own) + _DAMPING)
    distance = (distances + _DAMPING * usual) / (counts + _DAMPING)
    trust: Floats = np.minimum(1, _TOLERATED * usual / distance) ** 2

    others -= (per_user(others) / np.maximum(counts, 1))[users]
    spread = per_user(others**2) + 1e-9
    slope, error = per_user(own * others) / spread, np.sqrt(distance / spread)
    is_noise = (trust < 1) & (slope + _NOISE_ERRORS * error < _NOISE_SLOPE)
    return np.where(is_noise | (trust < _LEFT_OUT_BELOW), 0.0, trust)
