"""A small uncut model, and its matrices worked out in plain dense numpy."""

from dataclasses import fields

import numpy as np

from app.core import DefaultConfig, Ratings
from app.core.graph.baseline import fit_baseline
from app.core.interactions.partitioned import Partitioned
from app.core.interactions.stars import Stars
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
    stars = Stars(*(getattr(RATINGS, field.name) for field in fields(Stars)))
    (own,) = fit_baseline(Partitioned.of(stars))[1].gather(np.asarray)
    residuals, rated = table_of(own), table_of(1)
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


def dense_posterior(model, green, rated, ratings, p):
    """Predictions, sources, terms and variances, as in docs/concepts/rating-model.md."""
    size, v = len(green), model.baseline.variance
    factors, counts = model.prior.factors[:size].astype(float), model.counts[:size]
    expected = model.baseline.mean + model.baseline.item_bias[:size]
    z, rows = ratings - expected[rated], factors[rated]
    rows[:, 1] -= 0.06**0.5 * 1.5 / (counts[rated] + 5) * (z - z.mean())
    means = rows @ model.prior.prior_mean / (len(z) + 20)
    z = z - rows @ means.sum(axis=0)
    prior, sources = model.prior.source_variances[:size], 0
    for _ in range(3):
        w = prior * (1 + sources**2 / (8 * prior)) ** (1 - p / 2)
        system = green[rated] * w @ green[rated].T + rows @ rows.T + 0.42 * v * np.eye(len(z))
        a = np.linalg.solve(system, z)
        sources = w * (a @ green[rated])
    related, biases = green * w @ green[rated].T + factors @ rows.T, factors[:, :3] @ rows[:, :3].T
    terms = (related - biases) * a + factors @ means.T
    variances = (green**2 @ w) + (factors**2).sum(axis=1) + 0.42 * v + v / (counts + 5)
    variances -= np.diag(related @ np.linalg.solve(system, related.T))
    variances *= 1.1 * (z @ a + 5) / (len(z) + 5)
    return expected + biases @ a + terms.sum(axis=1), sources, terms, variances
