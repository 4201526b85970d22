"""Loading the compiled kernels before the first request needs them."""

from functools import cache

import numpy as np
from threadpoolctl import threadpool_limits

from app.core import lists
from app.core.build import build_model
from app.core.config import METHODS
from app.core.graph.recent_bias import running_mean
from app.core.interactions.history import History
from app.core.interactions.log import Log
from app.core.interactions.rows import Interaction
from app.core.kernels.selection import largest_in_rows
from app.core.people.index import vectors_of_all
from app.core.people.profiles import VectorModel
from app.core.ranking.feedback import recency
from app.core.ranking.pipeline import Selection
from app.core.user import UserModel
from app.service.catalog.view import Catalog
from app.store.items import Item


@cache
def warm_up() -> None:
    """Run each kernel once: a moment from numba's cache, and a minute the very first time."""
    # Requests run side by side, and a BLAS that started threads for each would only slow them.
    threadpool_limits(1)
    rows = [
        Interaction(user, item, "rating", value=len(user + item))
        for user in ("u", "uu")
        for item in ("i", "ii")
    ]
    model = build_model(Log.of_rows(rows), titles={"i": "a b", "ii": "a b 2"})
    catalog = Catalog.empty(model, None).updated([Item("i", "a"), Item("ii", "b")]).relinked()
    history = History.of_ratings(np.array([0]), np.array([4.0]))
    observations = model.observations(history, catalog.updated([Item("new", "a")]).links)
    catalog.similarities_to(np.arange(1))
    for _, vectors in vectors_of_all(Log.of_rows(rows).pairs, VectorModel.of(model)):
        vectors.cosines(np.zeros(0, np.float32))
    catalog.similarities(np.arange(2))
    observations.neighbor_range([1])
    recency(observations.times, 1.0)
    running_mean(observations.times, observations.ratings)
    user = UserModel(model, observations)
    for method in METHODS:
        estimate = user.estimate(method)
        largest_in_rows(estimate.explain([1]).contributions, 1, 0.0)
        estimate.intervals([1])
    selection = Selection(np.ones(2, np.bool_), size=2, diversity=0.5)
    recommender, page = lists.recommendations(user, selection, catalog)
    recommender.attribute(page)
