"""Loading the compiled kernels before the first request needs them."""

from threadpoolctl import threadpool_limits

from app.core import Ratings, build_model
from app.core.config import METHODS
from app.core.graph.mood import running_mean
from app.core.kernels.selection import largest_in_rows
from app.core.ranking.time import recency
from app.service.catalog.view import Catalog
from app.store.items import Item


def warm_up() -> None:
    """Takes a moment from numba's cache, and some seconds the very first time."""
    # Requests run side by side, and a BLAS that started threads for each would only slow them.
    threadpool_limits(1)
    rows = [(user, item, float(len(user + item))) for user in ("u", "uu") for item in ("i", "ii")]
    model = build_model(Ratings.from_rows(rows))
    catalog = Catalog.empty(model, None).updated([Item("i", "a"), Item("ii", "b")])
    seen = model.observe([0], [4.0], links=catalog.updated([Item("new", "a")]).links)
    seen.neighbor_range([1])
    recency(seen.times, [1.0])
    running_mean(seen.times, seen.ratings)
    for method in METHODS:
        estimate = model.estimate(seen, method=method)
        estimate.explain([1])
        estimate.intervals([1])
    pulls = model.rank(estimate, None).pulls
    pulls.leads(seen.items, pulls.parts(seen.items))
    largest_in_rows(estimate.explain([1]).contributions, 1, 0.0)
