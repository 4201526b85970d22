"""What every method promises on either graph, over seeded random data."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.core import DefaultConfig, PaperConfig, Ratings, Scale, build_model
from app.core.config import METHODS
from app.errors import InvalidInputError

quick = settings(max_examples=30, deadline=None, derandomize=True, database=None)
profiles = pytest.mark.parametrize(
    "config", [DefaultConfig(), PaperConfig()], ids=["default", "paper"]
)


@st.composite
def cases(draw):
    """Rows for a graph, their scale, and a user who may also have rated unknown items."""
    scale = draw(st.sampled_from([Scale(1, 5), Scale(0, 1), Scale(-10, 10), Scale(0, 100)]))
    rng = np.random.default_rng(draw(st.integers(0, 10_000)))
    levels = np.linspace(scale.low, scale.high, draw(st.sampled_from([1, 2, 5, 11])))
    items = draw(st.integers(1, 25))
    pairs = np.argwhere(rng.random((draw(st.integers(0, 30)), items)) < draw(st.floats(0.05, 0.9)))
    rows = [(f"u{user}", f"m{item}", rng.choice(levels)) for user, item in pairs]
    rated = rng.permutation(items + 2)[: draw(st.integers(1, 12))]
    return rows, scale, rated, rng.choice(np.linspace(scale.low, scale.high, 5), len(rated))


@cache
def model_of(rows, scale, config):
    """A test's cases are the same for every method."""
    return build_model(Ratings.from_rows(rows, scale=scale), config)


def estimate_of(case, config, method):
    rows, scale, rated, ratings = case
    model = model_of(tuple(rows), scale, config)
    return model.estimate(model.observe(rated, ratings), method=method), np.arange(28)


@profiles
@pytest.mark.parametrize("method", METHODS)
@quick
@given(cases())
def test_predictions_are_in_the_scale_and_explanations_add_up(config, method, case):
    (estimate, items), scale = estimate_of(case, config, method), case[1]
    predicted, (low, high) = estimate.predict(items), estimate.intervals(items)
    assert np.all((scale.low <= low) & (low <= predicted))
    assert np.all((predicted <= high) & (high <= scale.high))
    parts = estimate.explain(items)
    sums = parts.baseline + parts.contributions.sum(axis=1) + parts.clipping
    np.testing.assert_allclose(sums, predicted, atol=2e-5 * scale.span)


@profiles
@quick
@given(cases())
def test_knn_stays_within_the_rated_neighbors(config, case):
    estimate, items = estimate_of(case, config, "knn")
    low, high = estimate.seen.neighbor_range(items)
    found, predicted = estimate.uses_graph(items), estimate.predict(items)
    np.testing.assert_array_equal(found, ~np.isnan(low))
    assert np.all((low - 1e-9 <= predicted) & (predicted <= high + 1e-9) | ~found)


@profiles
@quick
@given(cases())
def test_hcp_stays_within_the_users_own_range(config, case):
    estimate, items = estimate_of(case, config, "hcp")
    values, slack = estimate.predict(items)[estimate.uses_graph(items)], 1e-5 * case[1].span
    assert np.all((case[3].min() - slack <= values) & (values <= case[3].max() + slack))


@profiles
@pytest.mark.parametrize("method", METHODS)
@quick
@given(cases())
def test_the_order_of_the_input_does_not_matter(config, method, case):
    rows, scale, rated, ratings = case
    forward, items = estimate_of(case, config, method)
    backward, _ = estimate_of((rows[::-1], scale, rated[::-1], ratings[::-1]), config, method)
    np.testing.assert_array_equal(forward.predict(items), backward.predict(items))


@profiles
@quick
@given(cases())
def test_no_item_is_its_own_neighbor(config, case):
    model = build_model(Ratings.from_rows(case[0], scale=case[1]), config)
    assert not model.graph.weights.to_scipy().diagonal().any()


@profiles
@pytest.mark.parametrize("count", [0, 1, 3])
def test_no_one_or_only_equal_ratings_give_a_valid_graph(config, count):
    rows = [(f"u{user}", item, 3.7) for user in range(count) for item in "abc"[:count]]
    model = build_model(Ratings.from_rows(rows, scale=Scale()), config)
    assert len(model.graph.co_raters) == 0
    predicted = model.estimate(model.observe([], [])).predict([0, 1])
    np.testing.assert_allclose(predicted, 3.7 if count else 3)


def test_the_last_rating_of_a_pair_counts():
    ratings = Ratings.from_rows([("u", "a", 1), ("u", "b", 2), ("u", "a", 5)])
    assert ratings.values.tolist() == [5, 2]


@pytest.mark.parametrize(("items", "ratings"), [([0, 0], [1, 2]), ([-1], [1]), ([0], [np.nan])])
def test_bad_observations_are_refused(items, ratings):
    model = build_model(Ratings.from_rows([("u", "a", 1), ("u", "b", 2)]))
    with pytest.raises(InvalidInputError):
        model.observe(items, ratings)
