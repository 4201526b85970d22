"""The sparse, compiled path against plain dense numpy."""

import tracemalloc

import numpy as np
import pytest

from app.core import DefaultConfig, Ratings, Scale, build_model
from app.core.baseline import fit_baseline
from app.core.blocks import Runner
from app.core.centers import significant_sources
from app.core.ranking import recommendation_scores
from tests.samples import genre_rows

ITEMS = 30
RATINGS = Ratings.from_rows(genre_rows(items=ITEMS))
UNCUT = DefaultConfig(neighbors=6, reach=ITEMS, reach_tolerance=1e-8, pick_ridge=20)


@pytest.fixture(scope="module")
def model():
    return build_model(RATINGS, UNCUT, runner=Runner(block_size=7))


def dense(rows):
    return rows.to_scipy().toarray()[:ITEMS, :ITEMS].astype(float)


def table_of(values):
    table = np.zeros((len(RATINGS.user_ids), ITEMS))
    table[RATINGS.users, RATINGS.items] = values
    return table


def dense_weights():
    residuals, rated = table_of(fit_baseline(RATINGS)[1]), table_of(1)
    n, squares = rated.T @ rated, (residuals**2).T @ rated
    correlation = residuals.T @ residuals / np.sqrt(squares * squares.T)
    overlap = n / np.sqrt(np.outer(np.diag(n), np.diag(n)))
    weights = (np.maximum(correlation, 0) * (n - 1) / (n + 299)) ** 2 * overlap
    np.fill_diagonal(weights, 0)
    return weights * (weights >= np.sort(weights, axis=1)[:, [-6]])


def dense_transitions():
    weights = dense_weights()
    degrees = weights.sum(axis=1, keepdims=True)
    return weights / (degrees / 0.9 + 0.05 * np.median(degrees))


def test_graph(model):
    np.testing.assert_allclose(dense(model.graph.weights), dense_weights(), rtol=1e-4)
    co_raters = dense(model.graph.weights.with_values(model.graph.co_raters))
    np.testing.assert_array_equal(co_raters, (table_of(1).T @ table_of(1)) * (dense_weights() > 0))


def test_green_function_inverts_the_laplacian(model):
    expected = np.linalg.inv(np.eye(ITEMS) - dense_transitions())
    np.testing.assert_allclose(dense(model.prior.green), expected, atol=1e-4)


def test_a_cut_row_keeps_its_largest_entries(model):
    cut = dense(build_model(RATINGS, UNCUT.model_copy(update={"reach": 4})).prior.green)
    full = dense(model.prior.green)
    np.testing.assert_array_equal(cut, full * (full >= np.sort(full, axis=1)[:, [-4]]))


@pytest.mark.parametrize("p", [0.5, 1, 2])
@pytest.mark.parametrize("user", [0, 1, 2])
def test_recovery_explanations_and_intervals(user, p):
    model = build_model(RATINGS, UNCUT.model_copy(update={"p": p}))
    rated, ratings = RATINGS.items[RATINGS.of_user(user)], RATINGS.values[RATINGS.of_user(user)]
    green = np.linalg.inv(np.eye(ITEMS) - dense_transitions())
    background = model.prior.background[:ITEMS].astype(float)
    expected = model.baseline.mean + model.baseline.item_bias[:ITEMS]
    noise, z = 0.42 * model.baseline.variance, ratings - expected[rated]
    prior, sources = model.prior.source_variances[:ITEMS], 0
    for _ in range(3):
        w = prior * (1 + sources**2 / (8 * prior)) ** (1 - p / 2)
        kernel = green * w @ green.T + background @ background.T
        inverse = np.linalg.inv(kernel[np.ix_(rated, rated)] + noise * np.eye(len(rated)))
        a = inverse @ z
        sources = w * (a @ green[rated])
    predicted = expected + kernel[:, rated] @ a
    related = (kernel - background[:, :3] @ background[:, :3].T)[:, rated]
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


def test_picks_equal_ease_when_every_item_is_a_neighbor(model):
    inverse = np.linalg.inv(table_of(1).T @ table_of(1) + 20 * np.eye(ITEMS))
    np.testing.assert_allclose(
        dense(model.picks), np.eye(ITEMS) - inverse / np.diag(inverse), atol=1e-5
    )


def test_negative_centers_are_never_recommended(model):
    recovery = model.recover(model.observe(model.indices(["m0", "m3", "m1"]), [1, 1, 5]))
    negative = (significant_sources(recovery) < 0) & ~recovery.seen.rated
    assert negative.any()
    assert np.isneginf(recommendation_scores(model, recovery)[negative]).all()


def test_a_lower_p_concentrates_the_sources():
    def share_of_the_largest(p):
        model = build_model(RATINGS, DefaultConfig(p=p))
        squares = model.recover(model.observe([0, 1, 2, 3], [5, 1, 3, 3])).sources ** 2
        return squares.max() / squares.sum()

    assert share_of_the_largest(0.25) > share_of_the_largest(1) > share_of_the_largest(2)


def test_the_block_size_does_not_matter(model):
    whole = build_model(RATINGS, UNCUT)
    np.testing.assert_array_equal(dense(whole.prior.green), dense(model.prior.green))
    np.testing.assert_array_equal(dense(whole.picks), dense(model.picks))


def test_a_rebuild_allocates_far_less_than_items_squared(model):
    items, rng = 20_000, np.random.default_rng(0)
    rows = [(f"u{k % 5000}", f"m{rng.integers(items)}", 1.0 + k % 7) for k in range(60_000)]
    ratings = Ratings.from_rows(rows)
    tracemalloc.start()
    build_model(ratings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5000 * items


def test_a_heavy_user_on_a_catalog_shared_among_threads(monkeypatch):
    monkeypatch.setattr("app.core.scoring._ENTRIES_PER_THREAD", 1000)
    ratings = Ratings.from_rows(genre_rows(users=60, items=500, density=0.8))
    model = build_model(ratings, DefaultConfig(p=2))
    rated, values = ratings.items[ratings.of_user(0)], ratings.values[ratings.of_user(0)]
    green, background = model.prior.green.to_scipy().toarray(), model.prior.background
    kernel = green * model.prior.source_variances @ green.T + background @ background.T
    expected = model.baseline.mean + model.baseline.item_bias
    system = kernel[np.ix_(rated, rated)] + 0.42 * model.baseline.variance * np.eye(len(rated))
    expected = expected + kernel[:, rated] @ np.linalg.solve(system, values - expected[rated])
    assert len(rated) > 300
    np.testing.assert_allclose(
        model.recover(model.observe(rated, values)).values, expected, atol=0.02
    )
