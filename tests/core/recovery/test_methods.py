"""The sparse, compiled path against plain dense numpy."""

import numpy as np
import pytest

from app.core import DefaultConfig, Ratings, Scale, build_model
from tests.core.dense import (
    ITEMS,
    RATINGS,
    UNCUT,
    dense_transitions,
)
from tests.samples import genre_rows


@pytest.mark.parametrize("p", [0.5, 1, 2])
@pytest.mark.parametrize("user", [0, 1, 2])
def test_recovery_explanations_and_intervals(user, p):
    model = build_model(RATINGS, UNCUT.model_copy(update={"p": p}))
    rated, ratings = RATINGS.items[RATINGS.of_user(user)], RATINGS.values[RATINGS.of_user(user)]
    green = np.linalg.inv(np.eye(ITEMS) - dense_transitions())
    factors = model.prior.factors[:ITEMS].astype(float)
    expected = model.baseline.mean + model.baseline.item_bias[:ITEMS]
    noise, z = 0.42 * model.baseline.variance, ratings - expected[rated]
    prior, sources = model.prior.source_variances[:ITEMS], 0
    for _ in range(3):
        w = prior * (1 + sources**2 / (8 * prior)) ** (1 - p / 2)
        kernel = green * w @ green.T + factors @ factors.T
        inverse = np.linalg.inv(kernel[np.ix_(rated, rated)] + noise * np.eye(len(rated)))
        a = inverse @ z
        sources = w * (a @ green[rated])
    predicted = expected + kernel[:, rated] @ a
    related = (kernel - factors[:, :3] @ factors[:, :3].T)[:, rated]
    variance = np.diag(kernel - kernel[:, rated] @ inverse @ kernel[rated]) + noise
    variance += model.baseline.variance / (model.counts[:ITEMS] + 5)
    margin = 1.2816 * np.sqrt(1.1 * variance * (z @ a + 5) / (len(z) + 5))

    recovery = model.recover(model.observe(rated, ratings, scale=Scale(-10, 20)))
    np.testing.assert_allclose(recovery.sources[:ITEMS], sources, atol=0.01)
    np.testing.assert_allclose(recovery.predict(range(ITEMS)), predicted, atol=0.01)
    terms = recovery.explain(range(ITEMS)).contributions
    np.testing.assert_allclose(terms, related * a, atol=0.02)
    low, high = recovery.intervals(range(ITEMS))
    np.testing.assert_allclose((high - low) / 2, margin, rtol=0.02)
    effects = recovery.effects(np.arange(ITEMS))[:, :ITEMS]
    np.testing.assert_allclose(effects, (green * sources).T, atol=0.02)


def test_hcp_is_harmonic_on_unrated_items(model):
    estimate = model.estimate(model.observe([0, 1, 5], [5, 1, 4]), method="hcp")
    curvature = (np.eye(ITEMS) - dense_transitions()) @ (estimate.values[:ITEMS] - 10 / 3)
    np.testing.assert_allclose(np.delete(curvature, [0, 1, 5]), 0, atol=1e-4)
    np.testing.assert_allclose(estimate.predict([0, 1, 5]), [5, 1, 4])


def test_a_lower_p_concentrates_the_sources():
    def share_of_the_largest(p):
        model = build_model(RATINGS, DefaultConfig(p=p))
        squares = model.recover(model.observe([0, 1, 2, 3], [5, 1, 3, 3])).sources ** 2
        return squares.max() / squares.sum()

    assert share_of_the_largest(0.25) > share_of_the_largest(1) > share_of_the_largest(2)


def test_a_heavy_user():
    ratings = Ratings.from_rows(genre_rows(users=60, items=500, density=0.8))
    model = build_model(ratings, DefaultConfig(p=2))
    rated, values = ratings.items[ratings.of_user(0)], ratings.values[ratings.of_user(0)]
    green, factors = model.prior.green.to_scipy().toarray(), model.prior.factors
    kernel = green * model.prior.source_variances @ green.T + factors @ factors.T
    expected = model.baseline.mean + model.baseline.item_bias
    system = kernel[np.ix_(rated, rated)] + 0.42 * model.baseline.variance * np.eye(len(rated))
    expected = expected + kernel[:, rated] @ np.linalg.solve(system, values - expected[rated])
    assert len(rated) > 300
    np.testing.assert_allclose(
        model.recover(model.observe(rated, values)).values, expected, atol=0.02
    )
