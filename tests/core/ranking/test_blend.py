"""The blend: its gradient, its scores against dense arithmetic, and adding a signal to it."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from app.core import Ratings, Scale, build_model
from app.core.ranking import fitting
from app.core.ranking.pipeline import Selection, rank
from app.core.ranking.signals import SIGNALS
from app.core.ranking.signals.base import Signal
from app.core.user import UserModel
from tests.samples import serial_rows


@pytest.fixture(scope="module")
def timed():
    return build_model(Ratings.from_rows(serial_rows(), scale=Scale()))


@pytest.mark.parametrize("seed", range(3))
def test_the_gradient_is_that_of_the_loss(seed):
    rng, is_personal = np.random.default_rng(seed), np.array([True, True, True, False, False])
    features = rng.random((5, 60)) - 0.4 * is_personal[:, None]
    examples = fitting.Examples(
        features, rng.normal(size=60), -rng.random(60), np.arange(0, 60, 12), is_personal
    )
    prior = np.append(rng.normal(size=5), [0.3, 1])
    at = prior + rng.normal(0, 0.2, 7)
    numeric = approx_fprime(at, lambda x: fitting.loss(x, prior, examples)[0], 1e-7)
    np.testing.assert_allclose(fitting.loss(at, prior, examples)[1], numeric, atol=1e-5)


def test_scores_equal_the_methods_formula_in_dense_numpy(timed):
    items, ratings, ages = np.array([3, 10, 25, 40]), np.array([5, 4, 1, 5]), np.array([1, 3, 2, 0])
    user = UserModel(timed, timed.observe(items, ratings, times=-ages))
    (follows, trend, mix), embeddings = timed.timing, timed.low_pass

    def history(half_lives, weights):
        decays = 0.5 ** (ages / np.array(half_lives)[:, None])
        return weights @ (decays / decays.mean(axis=1, keepdims=True)) * (ratings > 2)

    personal = (
        history([np.inf, 12, 3], mix.picks) @ timed.picks.to_scipy().toarray()[items]
        + history([np.inf, 6], mix.low_pass)
        / timed.counts[items]
        @ embeddings[items]
        @ embeddings.T
        + history([4, 1], mix.follows) @ follows.to_scipy().toarray()[items]
    )
    affinity = personal.clip(0) * np.exp(mix.rise * trend.rise) + 1e-4 * timed.popularity
    affinity += (4 * mix.trend[:2] + mix.trend[2:]) @ trend.shares
    odds = np.exp(0.5 * (user.sfr.values - timed.baseline.mean) / timed.baseline.deviation)
    scored = user.recommender().score(np.arange(61))
    np.testing.assert_allclose(scored.scores, affinity * odds / (1 + odds), rtol=1e-3, atol=1e-7)


def test_attributions_add_up_to_their_signals_parts(timed):
    recommender = UserModel(timed, timed.observe([3, 10], [5, 4], times=[1, 2])).recommender()
    page = rank(recommender, Selection(np.ones(60, bool), 10))
    shares = recommender.attribute(page)
    assert shares.keys() == {"together", "audience", "follows"}
    for name, rows in shares.items():
        assert page.parts[name].any()
        np.testing.assert_allclose(rows.sum(axis=1), page.parts[name], atol=1e-6)


@dataclass(frozen=True)
class NextEpisode(Signal):
    """An oracle for `serial_rows`."""

    following: np.ndarray

    name, description = "next_episode", "It is the next episode."
    default_weights, prior_weights = (0.0,), (0.1,)

    @classmethod
    def fit(cls, log, config):
        ids = log.runner.get(log.item_ids)
        following = [ids.index(f"e{(int(one[1:]) + 1) % 60}") for one in ids]
        return log.runner.submit(cls, np.array(following))

    def profile(self, history, weights):
        return self.following[history.nodes[np.argsort(history.times)[-1:]]], weights[0]

    def propose(self, profile):
        return profile[0]

    def score(self, profile, nodes):
        return np.isin(nodes, profile[0]) * profile[1]


def test_a_new_signal_is_fitted_and_served_once_it_is_listed(monkeypatch):
    monkeypatch.setattr("app.core.build.SIGNALS", [SIGNALS[0], NextEpisode])
    model = build_model(Ratings.from_rows(serial_rows()))
    seen = model.observe(model.indices(["e7"]), [5], times=[1])
    page = rank(UserModel(model, seen).recommender(), Selection(np.ones(60, bool), 1))
    assert model.item_ids[page.items[0]] == "e8"
    assert page.parts["next_episode"] > page.parts["together"]


def test_released_ways_to_make_a_model_still_work(timed):
    names = "config scale item_ids counts baseline graph prior picks shapes low_pass timing"
    rebuilt = type(timed)(*(getattr(timed, name) for name in names.split()))
    estimate = timed.estimate(timed.observe([3, 10], [5, 4], times=[1, 2]))
    np.testing.assert_array_equal(rebuilt.scores(estimate, None), timed.scores(estimate, None))
    assert replace(timed, timing=None).timing is None
    assert replace(timed, scale=timed.scale).timing is not None
