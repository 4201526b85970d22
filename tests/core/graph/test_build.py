"""What a rebuild learns, against dense numpy."""

import tracemalloc

import numpy as np

from app.core import Ratings, build_model
from tests.core.dense import (
    ITEMS,
    RATINGS,
    UNCUT,
    dense,
    dense_transitions,
    dense_weights,
    table_of,
)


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
    assert peak < 8000 * items  # A tenth of one dense matrix in single precision.
