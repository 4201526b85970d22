"""Which items belong to one interest."""

import numpy as np
import pytest

from app.core.build import build_model
from app.core.closeness import CONFIG
from app.core.interactions.history import History
from app.core.interactions.log import Log
from app.core.interactions.rows import Interaction
from app.core.user import UserModel
from tests.samples import fan_rows


@pytest.mark.parametrize("loners", [0, 300])
def test_a_genres_items_are_near_each_other_even_beside_users_of_one_item_each(loners):
    """Each of those users would take an axis of an SVD that is not regularised."""
    rows = [Interaction(user, item, "use") for user, item, _ in fan_rows()]
    rows += [Interaction(f"loner{k}", f"obscure{k}", "use") for k in range(loners)]
    model = build_model(Log.of_rows(rows))
    user = UserModel(model, model.observations(History.of_rows([], np.zeros(0, np.int64))))
    films = model.indices([f"m{k}" for k in range(150)])
    closeness, genres = user.closeness(films, films), np.arange(150) % 5
    of_one_genre = genres[:, None] == genres
    assert np.median(closeness[of_one_genre]) > CONFIG.near
    assert closeness[~of_one_genre].max() < CONFIG.near
    np.testing.assert_allclose(closeness, closeness.T, atol=1e-5)
