"""A weight for each account's ratings, as a defence against shilling attacks."""

from typing import NamedTuple

import numpy as np

from app.core.graph.baseline import CONFIG as BASELINE
from app.core.interactions.partitioned import Partitioned, Rows
from app.core.interactions.stars import Stars
from app.core.kernels.arrays import Floats, Indices
from app.core.kernels.partitions import Partitions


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


def account_trust(ratings: Partitioned[Stars]) -> Partitions[Floats]:
    """For each user, a weight up to 1; or 0 for an account that a rebuild leaves out.

    With `d` an account's damped mean squared distance from what the others give the same items,
    and `v` that of all ratings, the weight is `min(1, 2v / d)²`. Someone who rates thousands of
    items at random is not so far off as that, but plainly does not follow the crowd at all.
    """
    trust = _judge(ratings)
    if all(trust.gather(np.all)):
        return trust
    # Judge again without the accounts that are left out, since they distorted the items' means.
    return _judge(ratings.derived(of_trusted, trust)).map(_still_left_out, trust)


def of_trusted(table: Rows, trust: Floats) -> Rows:
    """Return a table's rows without those of the accounts whose trust is 0."""
    return table if trust.all() else table.masked(trust[table.users] > 0)


class _Accounts(NamedTuple):
    """Sums over each user's ratings. `x` is what the others give an item, and `y` the user."""

    counts: Indices
    distances: Floats
    """`Σ (y − x)²`."""
    spreads: Floats
    """`Σ x²`, around the user's own mean of `x`."""
    products: Floats
    """`Σ x y`, likewise."""


def _judge(ratings: Partitioned[Stars]) -> Partitions[Floats]:
    """One round of `account_trust`."""
    runner, prior = ratings.runner, BASELINE.prior_ratings
    totals = runner.get(ratings.sum(Stars.item_totals))
    mean, counts = totals.sum() / max(len(ratings), 1), ratings.item_counts
    accounts = ratings.map(_accounts, mean, totals - mean * counts, counts)
    distances = sum(accounts.gather(_total_distance))
    usual = (distances + prior * (ratings.scale.span / 4) ** 2) / (len(ratings) + prior)
    return accounts.map(_trust, usual)


def _accounts(ratings: Stars, mean: float, item_totals: Floats, item_counts: Indices) -> _Accounts:
    """Compare each user's ratings with what the other users give the same items.

    `item_totals` are the sums of each item's ratings less the `mean`.
    """
    users, counts = ratings.users, ratings.user_counts

    def per_user(values: Floats) -> Floats:
        return np.bincount(users, values, len(counts)).astype(np.float64)

    own = ratings.values - mean
    others = item_totals[ratings.items] - own
    others /= (item_counts - 1 + BASELINE.item_damping)[ratings.items]
    distances = per_user((own - others) ** 2)
    others -= (per_user(others) / np.maximum(counts, 1))[users]
    return _Accounts(counts, distances, per_user(others**2) + 1e-9, per_user(own * others))


def _total_distance(accounts: _Accounts) -> float:
    return float(accounts.distances.sum())


def _trust(accounts: _Accounts, usual: float) -> Floats:
    prior = BASELINE.prior_ratings
    distance = (accounts.distances + prior * usual) / (accounts.counts + prior)
    trust: Floats = np.minimum(1, CONFIG.tolerated * usual / distance) ** 2
    slope, error = accounts.products / accounts.spreads, np.sqrt(distance / accounts.spreads)
    is_noise = (trust < 1) & (slope + CONFIG.noise_errors * error < CONFIG.noise_slope)
    return np.where(is_noise | (trust < CONFIG.left_out_below), 0.0, trust)


def _still_left_out(trust: Floats, earlier: Floats) -> Floats:
    return trust * (earlier > 0)
