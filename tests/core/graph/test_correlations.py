"""The graph's loops against dense numpy, in a catalog that has both popular and rare items."""

import numpy as np
import pytest
from scipy import sparse

from app.core.graph import correlations
from app.core.kernels.sparse import Csr

USERS, ITEMS, KEPT, SHRINKAGE = 1500, 700, 3, 10.0


@pytest.fixture(scope="module")
def residuals():
    rng = np.random.default_rng(0)
    chances = rng.permutation(4 / (np.arange(ITEMS) + 10.0))
    is_rated = rng.random((USERS, ITEMS)) < chances
    return (rng.normal(size=(USERS, ITEMS)) * is_rated).astype(np.float32)


def dense_weights_and_co_raters(residuals):
    values, rated = residuals.astype(float), (residuals != 0).astype(float)
    n, squares = rated.T @ rated, (values**2).T @ rated
    correlation = values.T @ values / np.sqrt(squares * squares.T + 1e-30)
    overlap = n / np.sqrt(np.outer(np.diag(n), np.diag(n)) + 1e-30)
    weights = (np.maximum(correlation, 0) * (n - 1) / (n - 1 + SHRINKAGE)) ** 2 * overlap
    np.fill_diagonal(weights, 0)
    return weights, n


@pytest.mark.parametrize("scanned_a_rating", [1e-9, 4, 1e9], ids=["never", "mixed", "always"])
def test_scanning_or_not_finds_the_strongest_edges(residuals, scanned_a_rating, monkeypatch):
    monkeypatch.setattr(correlations, "_SCANNED_A_RATING", scanned_a_rating)
    by_user = Csr.from_scipy(sparse.csr_array(residuals))
    columns, weights, co_raters = correlations.strongest_edges(
        range(ITEMS), by_user, by_user.transposed(ITEMS), KEPT, SHRINKAGE
    )

    expected, shared = dense_weights_and_co_raters(residuals)
    np.testing.assert_allclose(weights, -np.sort(-expected)[:, :KEPT], rtol=1e-3)
    is_edge = weights > 0
    ends = np.nonzero(is_edge)[0], columns[is_edge]
    np.testing.assert_allclose(weights[is_edge], expected[ends], rtol=1e-3)
    np.testing.assert_array_equal(co_raters[is_edge], shared[ends])
