"""A short history from an earlier visit falls back on bestsellers only where that helps."""

import numpy as np
import pytest

from app.core import build_model
from app.core.events import USE, Events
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

    def first_range(later):
        scorer = UserModel(
            model, model.observe([], [], events=bought, now=2e9 + later)
        ).recommender()
        scores = scorer.score(np.arange(len(model.item_ids))).scores
        return model.item_ids[scores.argmax()].partition("-")[0]

    assert (first_range(60), first_range(30 * DAY)) == ("5", "5" if loyal else "0")
