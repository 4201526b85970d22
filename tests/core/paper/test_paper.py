"""The paper's own examples, and its profile against independent calculations."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize

from app.core import Model, PaperConfig, Ratings, Scale, build_model
from app.core.graph.baseline import Baseline
from app.core.graph.edges import Graph
from app.core.kernels.runner import Runner
from app.core.paper.green import MAX_DENSE_ITEMS, invert_laplacian
from app.core.paper.recovery import ExactRecovery
from app.errors import TooLargeError
from tests.samples import genre_rows

# The 26-item example, numbered from 1: four chains from item 1 to item 26, the middle two linked.
EDGES = (
    [(1, k) for k in range(2, 6)]
    + [(k, k + 4) for k in range(2, 22)]
    + [(k, 26) for k in range(22, 26)]
    + [(k, k + 1) for k in range(3, 24, 4)]
)
OBSERVED = np.array([6, 9, 11, 12, 15, 16, 18, 21]) - 1
TRUTH = np.array([2, *np.repeat([3, 4, 5, 6, 7, 8], 4), 9], dtype=float)
NONE = np.nan
KNN = [NONE, 4, NONE, NONE, 4, 4, 5, 5, 4, 4, 5, 5, 4]
KNN += [7, 6, 6, 7, 7, 6, 6, 7, 7, NONE, NONE, 7, NONE]
HCP = [4.4, 4.2, 4.6, 4.6, 4.2, 4, 4.8, 4.8, 4, 5, 5, 5, 5]
HCP += [6, 6, 6, 6, 7, 6.2, 6.2, 7, 6.8, 6.4, 6.4, 6.8, 6.6]


def model_on(edges, size, scale, p=0.5):
    weights = np.zeros((size + 1, size + 1), dtype=np.float32)
    for a, b in edges:
        weights[a - 1, b - 1] = weights[b - 1, a - 1] = 1
    columns = np.tile(np.arange(size + 1, dtype=np.uint32), (size + 1, 1))
    graph = Graph.from_padded(columns, weights, columns)
    baseline = Baseline(scale.middle, np.zeros(size + 1), 1.0)
    ids = [str(item + 1) for item in range(size)]
    green = invert_laplacian(graph)
    return Model(PaperConfig(p=p), scale, ids, np.ones(size + 1), baseline, graph, green, None)


def toy(method, scale=Scale(1, 10), p=0.5):  # noqa: B008
    model = model_on(EDGES, 26, scale, p)
    return model.estimate(model.observe(OBSERVED, TRUTH[OBSERVED]), method=method)


def test_the_toy_figures_are_the_published_ones():
    published = json.loads(Path(__file__).with_name("example.json").read_text())
    assert sorted(map(tuple, published["edges"])) == sorted(EDGES)
    assert published["observed"] == [*OBSERVED + 1]
    assert (published["sfr"], published["hcp"]) == ([*TRUTH], HCP)
    np.testing.assert_array_equal(np.array(published["knn"], dtype=float), KNN)


def test_toy_sfr_recovers_the_truth_and_its_two_sources():
    recovery = toy("sfr")
    np.testing.assert_allclose(recovery.predict(range(26)), TRUTH, atol=1e-4)
    interests = toy("centers")
    assert {one.node + 1: round(one.strength, 3) for one in interests.centers} == {1: -1, 26: 1}
    assert all(map(interests.is_extremum, interests.centers))
    np.testing.assert_allclose(interests.predict(range(26)), TRUTH, atol=1e-3)


def test_toy_hcp():
    np.testing.assert_allclose(toy("hcp").predict(range(26)), HCP, atol=1e-4)


def test_toy_knn():
    estimate, unrated = toy("knn"), np.setdiff1d(range(26), OBSERVED)
    predicted = np.where(estimate.uses_graph(unrated), estimate.predict(unrated), NONE)
    np.testing.assert_allclose(predicted, np.array(KNN)[unrated])


def test_four_item_figure_with_its_sources_given():
    model = model_on([(1, 2), (1, 3), (2, 4), (3, 4)], 4, Scale(1, 5))
    allowed = np.array([True, False, False, True, False])
    recovery = ExactRecovery.with_sources(model.observe([0, 2], [5, 3]), model.prior, allowed)
    np.testing.assert_allclose(recovery.predict(range(4)), [5, 3, 3, 1], atol=1e-5)


def test_the_scale_is_a_constraint_and_not_a_clip():
    scale = Scale(3.6, 7.1)
    recovery = toy("sfr", scale, p=2)
    weights = recovery.seen.graph.weights.to_scipy().toarray()[:26, :26].astype(float)
    laplacian = np.eye(26) - weights / weights.sum(axis=1, keepdims=True)
    bounds = [(TRUTH[k],) * 2 if k in OBSERVED else (scale.low, scale.high) for k in range(26)]
    best = minimize(
        lambda r: (np.sum((laplacian @ r) ** 2), 2 * laplacian.T @ laplacian @ r),
        np.full(26, 5.0),
        jac=True,
        bounds=bounds,
        options={"ftol": 1e-15, "gtol": 1e-10},
    ).x
    np.testing.assert_allclose(recovery.values[:26], best, atol=1e-3)
    assert np.abs(np.clip(toy("sfr", p=2).values[:26], scale.low, scale.high) - best).max() > 0.05


@pytest.mark.parametrize("method", ["sfr", "hcp"])
def test_each_component_has_its_own_level_and_unrated_ones_get_the_mean(method):
    model = model_on([(1, 2), (3, 4), (5, 6)], 8, Scale(1, 5))
    estimate = model.estimate(model.observe([0, 2, 6], [5, 1, 1.5]), method=method)
    expected = [5, 5, 1, 1, 2.5, 2.5, 1.5, 2.5]
    np.testing.assert_allclose(estimate.predict(range(8)), expected, atol=1e-5)
    assert estimate.uses_graph([1, 4, 7]).tolist() == [True, False, False]


def test_the_graph_is_pearson_on_the_co_raters():
    ratings = Ratings.from_rows(genre_rows(users=25, items=12))
    table = np.full((25, 12), np.nan)
    table[ratings.users, ratings.items] = ratings.values
    expected = np.zeros((13, 13))
    for a, b in np.ndindex(12, 12):
        pairs = table[:, [a, b]][~np.isnan(table[:, [a, b]]).any(axis=1)]
        if a != b and len(pairs) > 1 and pairs.std(axis=0).all():
            expected[a, b] = np.corrcoef(pairs.T)[0, 1]
    graph = build_model(ratings, PaperConfig(), runner=Runner(block_size=5)).graph
    assert (expected > 0.5).any()
    np.testing.assert_allclose(
        graph.weights.to_scipy().toarray(), expected * (expected > 0.500001), atol=1e-6
    )


def test_a_catalog_past_the_dense_limit_is_refused():
    rows = [("u", str(item), 3.0) for item in range(MAX_DENSE_ITEMS + 1)]
    with pytest.raises(TooLargeError, match="at most 16,000 items"):
        build_model(Ratings.from_rows(rows, scale=Scale()), PaperConfig())
