"""What time adds: which ratings are a user's latest, what follows what, and what is rising.

Age is counted in later ratings, not by the clock. So "now" is the data's latest time, and a shop
with ten ratings a day and one with a million share their constants.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.kernels.arrays import Floats, Indices, Singles, kernel
from app.core.kernels.runner import Runner
from app.core.kernels.selection import keep_largest
from app.core.kernels.sparse import Rows
from app.core.ratings import Ratings

TREND_HALF_LIVES = (0.01, 0.05)
"""As shares of all ratings."""
_TREND_DAMPING = 3.0

_FOLLOWERS = 200
_WINDOW = 12
_STEP_DECAY = 0.8
_BACKWARDS = 0.1
# What only one person did is chance, and what few did is doubted.
_DOUBTED_PEOPLE = 1.0
_FOLLOW_DAMPING = 10.0
_FROM_EXPONENT = 0.7
_TO_EXPONENT = 0.4
# Several ratings that lead to an item say more than one that does so strongly.
_FLATTENING = 0.7
_TYPICAL = 0.02
# More ratings than this at one time are an import, and no sequence.
_LONGEST_TIE = 20


def recency(times: Floats, half_lives: Sequence[float]) -> Floats:
    """For each half-life, weights that halve with that many later ratings, and add up to 1.

    Ratings of one time share their weights evenly. One with no time is older than all others.
    """
    ages = np.where(np.isnan(times), np.inf, -times)
    order = np.argsort(ages)
    is_first = np.append(True, ages[order][1:] != ages[order][:-1])[: len(ages)]
    return _halving(
        order, np.append(np.flatnonzero(is_first), len(ages)), np.array(half_lives, float)
    )


@kernel
def _halving(order: Indices, bounds: Indices, half_lives: Floats) -> Floats:
    weights = np.empty((len(half_lives), len(order)))
    for row, life in enumerate(half_lives):
        whole = 1 - 0.5 ** (len(order) / life)
        for group in range(len(bounds) - 1):
            first, stop = bounds[group], bounds[group + 1]
            share = (0.5 ** (first / life) - 0.5 ** (stop / life)) / whole
            for place in range(first, stop):
                weights[row, order[place]] = share / (stop - first)
    return weights


def last_times(ratings: Ratings) -> Floats:
    """Each user's latest time, or `-inf` if they have none."""
    assert ratings.times is not None
    last = np.full(len(ratings.user_ids), -np.inf)
    np.fmax.at(last, ratings.users, ratings.times)
    return last


class Trend(NamedTuple):
    shares: Singles
    """A row for each half-life: each node's share of the latest ratings."""
    rise: Singles
    """The logarithm of each node's recent share over its share of all time, damped."""


def build_trend(ratings: Ratings) -> Trend:
    assert ratings.times is not None
    times = np.zeros(len(ratings)) if ratings.are_orders else ratings.times
    lives = [max(share * len(ratings), 1) for share in TREND_HALF_LIVES]
    shares = np.array(
        [np.bincount(ratings.items, row, ratings.nodes) for row in recency(times, lives)]
    )
    recent, expected = (lives[-1] * one for one in (shares[-1], ratings.item_counts / len(ratings)))
    rise = np.log((recent + _TREND_DAMPING) / (expected + _TREND_DAMPING))
    return Trend(shares.astype(np.float32), rise.astype(np.float32))


class _Sequences(NamedTuple):
    """All ratings by user and time, and for each item where its ratings are among them."""

    users: NDArray[np.int32]
    items: NDArray[np.int32]
    moments: Indices
    """The same number for a user's ratings of one time; -1 for one that is in no sequence."""
    places: Rows
    discounts: Floats


def build_follows(ratings: Ratings, runner: Runner) -> Rows:
    """Row `j`: how often each item comes soon after `j`, discounted by popularity."""
    assert ratings.times is not None
    # Within one time the order is not known, and must not be that of the ids.
    shuffled = np.random.default_rng(0).permutation(len(ratings))
    order = shuffled[np.lexsort((ratings.times[shuffled], ratings.users[shuffled]))]
    users, items, times = ratings.users[order], ratings.items[order], ratings.times[order]
    moments = np.cumsum((np.diff(times, prepend=np.nan) != 0) | (np.diff(users, prepend=-1) != 0))
    moments[(np.bincount(moments)[moments] > _LONGEST_TIE) | np.isnan(times)] = -1
    places = Rows.of(ratings.item_counts, np.argsort(items, kind="stable"), np.empty(0))
    damped = ratings.item_counts + _FOLLOW_DAMPING
    shared = _Sequences(users, items, moments, places, damped**-_TO_EXPONENT)
    follows = Rows.stack(runner.map("follows", _follows_block, shared, ratings.nodes))
    shares = follows.values * damped[follows.rows] ** -_FROM_EXPONENT
    return follows.with_values(_TYPICAL * (shares / _TYPICAL) ** _FLATTENING)


def _follows_block(shared: _Sequences, block: range) -> Rows:
    steps = np.arange(-_WINDOW, _WINDOW + 1)
    weights = _STEP_DECAY ** np.abs(steps) * np.where(steps < 0, _BACKWARDS, 1.0)
    return Rows.from_padded(*_count_followers(shared, block.start, block.stop, weights, _FOLLOWERS))


@kernel
def _count_followers(
    sequences: _Sequences, first: int, stop: int, weights: Floats, keep: int
) -> tuple[NDArray[np.uint32], Singles]:
    users, items, moments, places, discounts = sequences
    columns = np.zeros((stop - first, keep), dtype=np.uint32)
    values = np.zeros((stop - first, keep), dtype=np.float32)
    sums, touched = np.zeros(len(discounts)), np.empty(len(discounts), dtype=np.int64)
    people = np.zeros(len(discounts))
    window = len(weights) // 2
    for row, item in enumerate(range(first, stop)):
        found = 0
        for entry in range(places.starts[item], places.starts[item + 1]):
            at = int(np.int64(places.columns[entry]))
            for near in range(max(at - window, 0), min(at + window + 1, len(items))):
                if near == at or users[near] != users[at] or min(moments[at], moments[near]) < 0:
                    continue
                if sums[items[near]] == 0:
                    touched[found] = items[near]
                    found += 1
                weight = weights[window + near - at]
                if moments[near] == moments[at]:
                    weight = (weight + weights[window + at - near]) / 2
                sums[items[near]] += weight
                people[items[near]] += 1
        for other in touched[:found]:
            value = sums[other] * discounts[other] * (1 - _DOUBTED_PEOPLE / people[other])
            if value > values[row, -1]:
                keep_largest(columns[row], values[row], other, value)
            sums[other] = people[other] = 0
    return columns, values
