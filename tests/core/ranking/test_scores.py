"""The pick model and the order of recommendations."""

import numpy as np

from app.core.recovery.centers import significant_sources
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
    recovery = model.recover(model.observe(model.indices(["m0", "m3", "m1"]), [1, 1, 5]))
    negative = (significant_sources(recovery) < 0) & ~recovery.seen.rated
    assert negative.any()
    assert np.isneginf(model.scores(recovery)[negative]).all()
