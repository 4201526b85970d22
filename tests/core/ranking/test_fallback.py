"""A short history from an earlier visit falls back on bestsellers only where that helps."""

from dataclasses import replace

import numpy as np
import pytest

from app.core import build_model
from app.core.events import USE, Events
from app.core.ranking.fallback import with_fallback
from app.core.ranking.pipeline import Selection, rank
from app.core.ranking.signals import Trend
from app.core.ratings import Ratings
from app.core.user import UserModel

DAY = 86_400


def visits(*, loyal):
    """Each order is of one of twelve ranges: the customer's own, or else mostly the first."""
    rng = np.random.default_rng(0)
    for order in range(2400):
        user, moment = rng.integers(900), 1e9 + 3600.0 * order
        shelf = user % 12 if loyal else rng.integers(12) * (rng.random() < 0.5)
        for step, item in enumerate(rng.choice(30, 4, replace=False)):
            yield f"u{user}", f"{shelf}-{item}", "use", moment + step


@pytest.mark.parametrize("loyal", [False, True])
def test_only_a_finished_visit_falls_back_and_only_where_customers_roam(loyal):
    model = build_model(Ratings.from_rows([], events=visits(loyal=loyal)))
    weights = model.blend.weights[[type(one) for one in model.blend.signals].index(Trend)]
    assert (len(weights) > len(Trend.prior_weights)) != loyal
    bought = Events(model.indices(["5-0"]), np.array([USE], np.int8), np.array([2e9]))

    def ranges(later):
        observations = model.observe([], [], events=bought, now=2e9 + later)
        page = rank(UserModel(model, observations).recommender(), Selection(np.ones(360, bool), 10))
        return [model.item_ids[item].partition("-")[0] for item in page.items]

    assert (ranges(60)[0], ranges(30 * DAY)[0]) == ("5", "5" if loyal else "0")


def test_a_fallback_favors_the_bestsellers_that_go_with_the_customers_own_item():
    model = build_model(Ratings.from_rows([], events=visits(loyal=True)))
    model = replace(model, blend=with_fallback(model.blend, 1e6))
    for own in ("2", "5", "7"):
        bought = Events(model.indices([f"{own}-0"]), np.array([USE], np.int8), np.array([2e9]))
        scorer = UserModel(model, model.observe([], [], events=bought, now=3e9)).recommender()
        page = rank(scorer, Selection(np.ones(360, bool), 10))
        assert (page.parts["lately"] > 100 * page.parts["together"]).all()
        is_own = [model.item_ids[item].startswith(f"{own}-") for item in page.items]
        assert 2 <= sum(is_own) < 10
        parts = sum(part for name, part in page.parts.items() if name not in ("liking", "rating"))
        np.testing.assert_allclose(parts * page.parts["liking"], page.scores)
