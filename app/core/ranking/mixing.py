"""Fitting the mix of pulls: learn from the earlier ratings, and see what foretells the latest.

How much time matters differs between sites, and may be not at all, so no constants would do.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Protocol

import numpy as np
from scipy.optimize import minimize

from app.core.config import Config
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.compact import distinct
from app.core.kernels.runner import Runner
from app.core.kernels.selection import largest_in_rows
from app.core.ranking import pulls
from app.core.ranking.history import History
from app.core.ranking.low_pass import build_low_pass
from app.core.ranking.picks import build_picks
from app.core.ranking.pulls import trend_weights
from app.core.ranking.routes import Mix, Routes, Timing
from app.core.ranking.time import Trend, build_follows, build_trend, last_times
from app.core.ratings import Ratings
from app.core.recovery.estimate import Observations

_LATEST_SHARE = 0.1
_MAX_RATINGS = 1_000_000
_MAX_CASES = 2000
_MIN_USERS = 10
_RIVALS = 10
_PRIOR_WEIGHT = 0.1
# The fit maximises the sum of the picks' chances to this power. Their likelihood would spend its
# effort on picks that no mix brings near the top.
_TOP_HEAVINESS = 0.5
_SIZES = [len(pulls.PICK_LIVES), len(pulls.LOW_PASS_LIVES), len(pulls.FOLLOW_LIVES), 4]
# Logarithms of the weights, then the exponent of rising, and that of the ranking's sharpness.
_PRIOR = np.array([*np.log([0.3, 0.3, 0.3, 0.1, 0.1, 0.5, 0.5, 0.2, 0.2, 0.5, 0.5]), 0.3, 1.0])


class Observe(Protocol):
    def __call__(self, ratings: Ratings, positions: Indices, /) -> Observations: ...


def build_timing(
    ratings: Ratings, trend: Trend, liking: Floats, observe: Observe, config: Config, runner: Runner
) -> Timing | None:
    """None unless there are enough ratings after the others to learn from.

    `liking` is each node's chance of being liked by an average user.
    """
    sample = _recent_users(ratings)
    latest = _latest(sample)
    cases = np.flatnonzero(latest & sample.likes)
    # Batches that were stamped as they were loaded have times, but no user has a history in them.
    if len(np.intersect1d(sample.users[cases], _with_a_history(sample))) < _MIN_USERS:
        return None
    earlier = sample.masked(~latest)
    stages = replace(runner, progress=lambda _stage, share: runner.progress("timing", share))
    picks = build_picks(earlier, config, stages)
    routes = Routes(
        picks.weights,
        build_low_pass(earlier),
        Timing(build_follows(earlier, stages), build_trend(earlier), _mix(_PRIOR)),
        earlier.item_counts,
        picks.companions,
    )
    contests = [
        contest
        for case in _spread_over_users(sample, cases).tolist()
        for contest in _contest(routes, _before(sample, case, observe), sample.items[case], liking)
    ]
    return Timing(build_follows(ratings, runner), trend, _mix(_fit(contests)))


def _recent_users(ratings: Ratings) -> Ratings:
    """All of the ratings of those last active, as far as they fit."""
    assert ratings.times is not None
    if len(ratings) <= _MAX_RATINGS:
        return ratings
    order = np.argsort(-last_times(ratings), kind="stable")
    kept = order[np.cumsum(ratings.user_counts[order]) <= _MAX_RATINGS]
    return ratings.masked(np.isin(ratings.users, kept))


def _latest(ratings: Ratings) -> Mask:
    assert ratings.times is not None
    times = np.nan_to_num(ratings.times, nan=-np.inf)
    if not len(times):
        return np.zeros(0, dtype=np.bool_)
    if ratings.are_orders:
        return np.asarray((times == last_times(ratings)[ratings.users]) & (times > times.min()))
    return np.asarray(times > np.quantile(times, 1 - _LATEST_SHARE, method="lower"))


def _with_a_history(ratings: Ratings) -> Indices:
    """The users whose ratings are not all of one time."""
    assert ratings.times is not None
    times = np.nan_to_num(ratings.times, nan=np.finfo(float).min / 2)
    differs = (np.diff(ratings.users) == 0) & (np.diff(times) != 0)
    return np.asarray(ratings.users[1:][differs], dtype=np.int64)


def _spread_over_users(ratings: Ratings, cases: Indices) -> Indices:
    """A few who rate by the hundred must not decide for everyone."""
    users = ratings.users[cases]
    keys = np.random.default_rng(0).random(len(cases)) * np.sqrt(np.bincount(users)[users])
    return cases[np.argsort(keys)[:_MAX_CASES]]


def _before(ratings: Ratings, case: int, observe: Observe) -> Observations:
    """The user of one rating, as they were known just before it."""
    assert ratings.times is not None
    own = ratings.of_user(ratings.users[case])
    return observe(
        ratings, own.start + np.flatnonzero(~(ratings.times[own] >= ratings.times[case]))
    )


def _contest(routes: Routes, seen: Observations, picked: int, liking: Floats) -> Iterator[Floats]:
    """The picked item and then its rivals, which some pull ranks high; nothing if none ranks it so.

    A column for each item, and a row for each pull, for the rise and for the log of the liking.
    """
    assert routes.timing is not None
    history, trend = History.of(seen), routes.timing.trend
    own = history.nodes
    picks = [routes.through_picks(own, w) for w in history.by_age(pulls.PICK_LIVES)]
    positions = [routes.position(own, w) for w in history.by_age(pulls.LOW_PASS_LIVES)]
    follows = [routes.through_follows(own, w) for w in history.by_age(pulls.FOLLOW_LIVES)]
    nodes = np.arange(seen.blank + 1)
    if not seen.on_small_graph:
        led_to = [one.nodes for one in picks + follows]
        nodes = distinct(np.concatenate([routes.widely_chosen, *led_to]), len(nodes))
    shares, liking = trend.shares.take(nodes, axis=1), liking[nodes]
    rows = np.array(
        [
            *(one.at(nodes) for one in picks),
            *(routes.through_low_pass(one, nodes) for one in positions),
            *(one.at(nodes) for one in follows),
            *(weight * row for weight in trend_weights(history) for row in shares),
        ]
    )
    # The last rows are the trends once more.
    ranked = rows[: -len(shares) if len(own) else None] * (liking * ~np.isin(nodes, seen.spent))
    rivals = np.unique(largest_in_rows(ranked, _RIVALS, 0.0))
    rivals = rivals[rivals >= 0]
    if picked in nodes[rivals]:
        at = rivals[np.argsort(nodes[rivals] != picked, kind="stable")]
        yield np.vstack([rows[:, at], trend.rise[nodes[at]], np.log(liking[at])])


def _fit(contests: list[Floats]) -> Floats:
    """The best mix, if an item is picked in proportion to a power of its score."""
    if not contests:
        return _PRIOR
    sizes = np.array([contest.shape[1] for contest in contests])
    starts, groups = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(sizes)), sizes)
    table, personal = np.hstack(contests), sum(_SIZES[:-1])
    features, rise, liking = table[:-2], table[-2], table[-1]
    floor = 1e-3 * np.maximum.reduceat(np.exp(_PRIOR[:-2]) @ np.abs(features), starts)[groups]

    def loss(parameters: Floats) -> tuple[float, Floats]:
        weights, gain, sharpness = (
            np.exp(parameters[:-2]),
            np.exp(parameters[-2] * rise),
            parameters[-1],
        )
        own = (weights[:personal] @ features[:personal]).clip(0) * gain
        total = own + weights[personal:] @ features[personal:] + floor
        logs = np.log(total) + liking
        odds = np.exp(sharpness * (logs - np.maximum.reduceat(logs, starts)[groups]))
        errors = odds / np.add.reduceat(odds, starts)[groups]
        merits = errors[starts] ** _TOP_HEAVINESS
        value = _PRIOR_WEIGHT * np.sum((parameters - _PRIOR) ** 2) - merits.sum() / _TOP_HEAVINESS
        errors[starts] -= 1
        errors *= merits[groups]
        slopes = sharpness * errors / total
        gradient = [
            *weights[:personal] * (features[:personal] @ (slopes * gain * (own > 0))),
            *weights[personal:] * (features[personal:] @ slopes),
            slopes @ (own * rise),
            errors @ logs,
        ]
        return value, gradient + 2 * _PRIOR_WEIGHT * (parameters - _PRIOR)

    bounds = [(-12, 8)] * sum(_SIZES) + [(0, 3), (0.2, 5)]
    return np.asarray(minimize(loss, _PRIOR, jac=True, bounds=bounds, options={"maxiter": 60}).x)


def _mix(parameters: Floats) -> Mix:
    """Scaled so that the user's ratings count as much in all as they do without times."""
    weights = np.exp(parameters[:-2])
    picks, low_pass, follows, trend = np.split(
        weights / weights[: sum(_SIZES[:-1])].sum(), np.cumsum(_SIZES)[:-1]
    )
    return Mix(picks, low_pass, follows, trend, float(parameters[-2]))
