"""Loading one person's ratings as they are now, and recovering their function."""

import math
from dataclasses import dataclass

from app.clock import believable, on_arrival
from app.core.config import Method
from app.core.recovery.centers import Interests
from app.core.recovery.estimate import Estimate, Observations
from app.service.answers.queries import Visitor
from app.service.catalog.view import Catalog
from app.service.context import Context
from app.service.metrics import SOLVER_SECONDS
from app.service.ratings.records import check_counts, no_such_user
from app.service.ratings.scale import check_scale
from app.store import ratings
from app.store.items import Item

Who = str | Visitor
"""A stored user's id, or a visitor's ratings."""


@dataclass(frozen=True, slots=True)
class Rated:
    """One of the person's ratings."""

    item: Item
    rating: float


@dataclass(frozen=True)
class Person:
    user_id: str | None
    ratings: dict[str, float]
    catalog: Catalog
    seen: Observations

    def rated(self, position: int) -> Rated:
        """By its position in `seen`."""
        item = self.catalog.item(self.seen.items.item(position))
        return Rated(item, self.seen.ratings.item(position))


@dataclass(frozen=True)
class Recovered:
    """The person's rating function by one method, and its centers if the method has any."""

    method: Method
    estimate: Estimate
    interests: Interests | None


def load_person(context: Context, who: Who, asked: list[str]) -> Person:
    """`asked` are item ids that need an index, whether or not anyone has stored them."""
    with context.database.connect() as connection:
        # Ratings first: the catalog, being newer, then has every item that they mention.
        if isinstance(who, str):
            user_id, rows = who, ratings.of_user(connection, who)
            times = believable([row[2] for row in rows])
        else:
            latest = {one.item_id: (one.item_id, one.rating, one.timestamp) for one in who.ratings}
            user_id, rows = None, list(latest.values())
            times = on_arrival([math.inf if row[2] is None else row[2] for row in rows])
        rated = {item_id: rating for item_id, rating, _ in rows}
        catalog, scale = context.live.current(connection)
    # Only now: in the middle of a restore nobody has ratings, and reading the catalog says so.
    if isinstance(who, str) and not rated:
        raise no_such_user(who)
    if isinstance(who, Visitor):
        check_counts(context, {"visitor": len(rated)})
        check_scale([one.rating for one in who.ratings], scale)
    catalog = catalog.including([*asked, *rated])
    seen = catalog.model.observe(
        catalog.indices(rated), list(rated.values()), scale=scale, times=times, links=catalog.links
    )
    return Person(user_id, rated, catalog, seen)


def recover(person: Person, method: Method) -> Recovered:
    model = person.catalog.model
    with SOLVER_SECONDS.labels(method).time():
        if method not in ("sfr", "centers"):
            return Recovered(method, model.estimate(person.seen, method=method), None)
        sfr = model.estimate(person.seen)
        interests = model.interests(sfr, person.catalog.visible_nodes)
        return Recovered(method, interests if method == "centers" and interests else sfr, interests)
