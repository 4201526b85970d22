"""The sparse, compiled path against plain dense numpy."""

import numpy as np
import pytest

from app.core import DefaultConfig, Ratings, Scale, build_model
from tests.core.dense import (
    ITEMS,
    RATINGS,
    UNCUT,
    dense_posterior,
    dense_transitions,
)
from tests.samples import genre_rows


@pytest.mark.parametrize("p", [0.5, 1, 2])
@pytest.mark.parametrize("user", [0, 1, 2])
def test_recovery_explanations_and_intervals(user, p):
    model = build_model(RATINGS, UNCUT.model_copy(update={"p": p}))
    rated, ratings = RATINGS.items[RATINGS.of_user(user)], RATINGS.values[RATINGS.of_user(user)]
    green = np.linalg.inv(np.eye(ITEMS) - dense_transitions())
    predicted, sources, terms, variances = dense_posterior(model, green, rated, ratings, p)

    recovery = model.recover(model.observe(rated, ratings, scale=Scale(-10, 20)))
    np.testing.assert_allclose(recovery.sources[:ITEMS], sources, atol=0.01)
    np.testing.assert_allclose(recovery.predict(range(ITEMS)), predicted, atol=0.01)
    np.testing.assert_allclose(recovery.explain(range(ITEMS)).contributions, terms, atol=0.02)
    low, high = recovery.intervals(range(ITEMS))
    np.testing.assert_allclose((high - low) / 2, 1.2816 * np.sqrt(variances), rtol=0.02)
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
    expected = dense_posterior(model, model.prior.green.to_scipy().toarray(), rated, values, 2)[0]
    assert len(rated) > 300
    np.testing.assert_allclose(
        model.recover(model.observe(rated, values)).values, expected, atol=0.02
    )
