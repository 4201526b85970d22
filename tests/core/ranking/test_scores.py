"""The pick model and the order of recommendations."""

import numpy as np

from app.core import DefaultConfig, Ratings, build_model
from app.core.scale import Scale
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


def test_a_niche_items_neighbors_are_not_crowded_out_by_bestsellers():
    hits = [(f"u{user}", f"hit{k}", 5) for user in range(200) for k in range(5)]
    niche = [(f"u{user}", "niche", 5) for user in range(10)]
    twin = [(f"u{user}", "twin", 5) for user in range(8)]
    ratings = Ratings.from_rows(hits + niche + twin, scale=Scale(1, 5))
    model = build_model(ratings, DefaultConfig(pick_neighbors=4))
    nearest = model.companions.columns[model.companions.span(model.index["niche"])][0]
    assert model.item_ids[nearest] == "twin"
