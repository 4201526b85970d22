"""A small uncut model, and its matrices worked out in plain dense numpy."""

import numpy as np

from app.core import DefaultConfig, Ratings
from app.core.graph.baseline import fit_baseline
from tests.samples import genre_rows

ITEMS = 30
RATINGS = Ratings.from_rows(genre_rows(items=ITEMS))
UNCUT = DefaultConfig(neighbors=6, reach=ITEMS, reach_tolerance=1e-8, pick_ridge=20)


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
