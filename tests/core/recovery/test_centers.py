"""The shapes and the compiled pursuit, against dense numpy."""

import numpy as np
import pytest
from scipy.linalg import fractional_matrix_power

from app.core import Ratings, build_model
from app.core.recovery import pursuit
from tests.samples import genre_rows

RATINGS = Ratings.from_rows(genre_rows(users=200, items=150, density=0.4))


@pytest.fixture(scope="module")
def model():
    return build_model(RATINGS)


def dense_shapes(model):
    atoms = model.atoms
    dense = atoms.near.to_scipy().toarray() + atoms.broad @ model.prior.factors[:, 3:].T
    np.fill_diagonal(dense, 0)
    return dense.astype(float)


def interests_of(model, user):
    own = RATINGS.of_user(user)
    return model.interests(model.estimate(model.observe(RATINGS.items[own], RATINGS.values[own])))


def test_an_atom_is_the_covariance_through_its_own_source_and_the_axes_with_length_one(model):
    weights, atoms = model.counts / model.counts.sum(), dense_shapes(model)[:-1]
    np.testing.assert_allclose(atoms**2 @ weights, 1, rtol=1e-3)

    def unit(rows):
        return rows / np.sqrt(rows**2 @ weights + 1e-30)[:, None]

    taste, columns = model.prior.factors[:, 3:], model.prior.green.to_scipy().toarray().T
    np.fill_diagonal(columns, 0)
    axes = (taste.T * weights @ taste).astype(float)
    flatter = fractional_matrix_power(axes / np.trace(axes) * len(axes), -0.3)
    broad = taste * np.r_[np.ones(len(axes) - 12), np.full(12, 2.5)] @ flatter
    uncut = 1.6 * model.prior.source_variances[:, None] * columns + broad @ taste.T
    np.fill_diagonal(uncut, 0)
    assert ((unit(uncut)[:-1] * atoms) @ weights).min() > 0.99


@pytest.mark.parametrize("user", range(6))
def test_strengths_are_the_ridge_fit_of_the_chosen_shapes(model, user):
    interests, weights = interests_of(model, user), model.counts / model.counts.sum()
    recovery, atoms = interests.recovery, dense_shapes(model)[interests.nodes]
    gram = atoms * weights @ atoms.T
    target = atoms * weights @ (recovery.values - recovery.usual)
    assert len(atoms) >= 2
    fit = np.linalg.solve(gram + 0.1 * np.eye(len(gram)), target)
    np.testing.assert_allclose(interests.strengths, fit, atol=1e-4)
    assert np.abs(gram - np.eye(len(gram))).max() < 0.7
    others = np.delete(np.arange(150), interests.nodes)
    np.testing.assert_allclose(
        interests.values[others], (recovery.usual + fit @ atoms)[others], atol=1e-3
    )


def test_centers_find_the_genres_that_a_user_likes_and_dislikes(model):
    liked, disliked = (model.indices([f"m{k}" for k in range(g, 45, 3)]) for g in (0, 1))
    seen = model.observe([*liked, *disliked], [5] * 15 + [1] * 15)
    centers = model.interests(model.estimate(seen)).centers
    assert 2 <= len(centers) <= pursuit.CONFIG.max_centers
    found = {(int(model.item_ids[one.node][1:]) % 3, one.strength > 0) for one in centers}
    assert found == {(0, True), (1, False)}


def test_a_lone_outlier_is_not_a_center(model):
    genre = model.indices([f"m{k}" for k in range(0, 75, 3)])
    others = model.indices([f"m{k}" for k in range(1, 75, 3)])
    recovery = model.estimate(model.observe([*genre, *others], [5] + [1] * 24 + [4] * 25))
    assert recovery.sources.argmax() == genre[0]
    assert genre[0] not in model.interests(recovery).nodes


def test_a_hidden_item_is_neither_a_center_nor_evidence(model):
    before = interests_of(model, 0)
    seen, visible = before.seen, np.ones(151, dtype=bool)
    visible[[before.nodes[0], *seen.nodes[before.centers[0].evidence]]] = False
    after = model.interests(before.recovery, visible)
    assert after.centers
    assert all(visible[[one.node, *seen.nodes[one.evidence]]].all() for one in after.centers)
