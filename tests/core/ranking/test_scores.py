"""The pick model and the order of recommendations."""

import numpy as np

from tests.core.dense import (
    ITEMS,
    dense,
    table_of,
)


def test_picks_equal_ease_when_every_item_is_a_neighbor(model):
    inverse = np.linalg.inv(table_of(1).T @ table_of(1) + 20 * np.eye(ITEMS))
    np.testing.assert_allclose(
        dense(model.picks), np.eye(ITEMS) - inverse / np.diag(inverse), atol=1e-5
    )


def test_negative_centers_are_never_recommended(model):
    disliked = model.indices([f"m{k}" for k in range(0, 15, 3)])
    recovery = model.recover(model.observe([*disliked, *model.indices(["m1"])], [1] * 5 + [5]))
    interests = model.interests(recovery)
    negative = interests.nodes[interests.strengths < 0]
    assert len(negative)
    assert np.flatnonzero(np.isneginf(model.scores(recovery, interests))).tolist() == sorted(
        negative
    )
