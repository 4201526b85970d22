"""Loading the compiled kernels before the first request needs them."""

from functools import cache

import numpy as np
from threadpoolctl import threadpool_limits

from app.core.build import build_model
from app.core.config import METHODS
from app.core.graph.recent_bias import running_mean
from app.core.kernels.selection import largest_in_rows
from app.core.ranking.history import recency
from app.core.ratings import Ratings
from app.core.user import UserModel
from app.service.catalog.view import Catalog
from app.store.items import Item


@cache
def warm_up() -> None:
    """Run each kernel once: a moment from numba's cache, and a minute the very first time."""
    # Requests run side by side, and a BLAS that started threads for each would only slow them.
    threadpool_limits(1)
    rows = [(user, item, float(len(user + item))) for user in ("u", "uu") for item in ("i", "ii")]
    model = build_model(Ratings.from_rows(rows), titles={"i": "a b", "ii": "a b 2"})
    catalog = Catalog.empty(model, None).updated([Item("i", "a"), Item("ii", "b")]).relinked()
    seen = model.observe([0], [4.0], links=catalog.updated([Item("new", "a")]).links)
    catalog.similarity_to("i")
    catalog.similarities(np.arange(2))
    seen.neighbor_range([1])
    recency(seen.times, 1.0)
    running_mean(seen.times, seen.ratings)
    user = UserModel(model, seen)
    for method in METHODS:
        estimate = user.estimate(method)
        largest_in_rows(estimate.explain([1]).contributions, 1, 0.0)
        estimate.intervals([1])
    recommender = user.recommender()
    recommender.attribute(recommender.score(np.arange(2)))
