"""Loading one person's ratings and events as they are now."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from app.clock import believable, stamped
from app.core.config import Method
from app.core.events import CODES, KINDS, VIEW, EventKind, Events
from app.core.kernels.arrays import Floats, Indices
from app.core.kernels.selection import largest_in_rows
from app.core.recovery.estimate import Estimate, Observations
from app.core.scale import Scale
from app.core.user import UserModel
from app.service.answers.queries import PersonalQuery, Visitor
from app.service.answers.responses import DECIMALS
from app.service.answers.warnings import NO_RATINGS, of_the_graph
from app.service.catalog.filters import FilterWarning, ItemFilter
from app.service.catalog.view import Catalog
from app.service.context import Context
from app.service.metrics import SOLVER_SECONDS
from app.service.missing import no_such_user
from app.service.ratings.adding import check_counts
from app.service.ratings.events import ItemEvent
from app.service.ratings.models import ItemRating
from app.service.ratings.omissions import LeftOut, Omissions
from app.service.ratings.scale import check_scale
from app.store import users
from app.store.items import Item

Who = str | Visitor
"""A stored user's id, or a visitor's ratings and events."""


class Rated(NamedTuple):
    """One of the person's ratings."""

    item: Item
    rating: float


class Acted(NamedTuple):
    """One of the person's events."""

    item: Item
    kind: EventKind


@dataclass(frozen=True)
class Person:
    user_id: str | None
    ratings: dict[str, float]
    catalog: Catalog
    user: UserModel

    @property
    def seen(self) -> Observations:
        return self.user.seen

    @property
    def has_only_events(self) -> bool:
        """Whether there are events, and no rating that a predicted one could rest on."""
        model = self.catalog.model
        has_events = model.event_counts is not None or len(self.seen.log.items) > 0
        return has_events and not (self.ratings or model.has_ratings)

    def warnings(self, filters: ItemFilter | None = None) -> list[FilterWarning]:
        found = filters.warnings(self.catalog) if filters else of_the_graph(self.catalog)
        # Without a graph, nothing is known of other users' ratings.
        if self.has_only_events and not self.catalog.model.is_empty:
            found.append(NO_RATINGS)
        return found

    def estimate(self, method: Method) -> Estimate:
        with SOLVER_SECONDS.labels(method).time():
            return self.user.estimate(method)

    def interaction(self, position: int) -> Rated | Acted:
        """The rating or event at a position of the history."""
        seen, later = self.user.seen, position - len(self.ratings)
        if later < 0:
            return Rated(self.catalog.item(seen.items.item(position)), seen.ratings.item(position))
        item = self.catalog.item(seen.events.items.item(later))
        return Acted(item, KINDS[seen.events.kinds.item(later) - VIEW])

    def valued(self, estimate: Estimate, indices: Indices) -> Iterator[tuple[Item, float, bool]]:
        """Each item; the person's rating of it, or else the predicted one; and if it is theirs."""
        predicted = estimate.predict(indices).round(DECIMALS).tolist()
        for item, value in zip(map(self.catalog.item, indices.tolist()), predicted, strict=True):
            yield item, self.ratings.get(item.id, value), item.id in self.ratings

    def largest_terms(
        self, items: Indices, terms: Floats, count: int, floor: float = 0.0
    ) -> list[list[int]]:
        """For each row of `terms`, the columns of its largest ones whose `items` are visible."""
        shown = np.multiply(terms, self.catalog.visible[items], order="C")
        found = largest_in_rows(shown, count, max(floor, 0.5 * 10**-DECIMALS)).tolist()
        return [row[: row.index(-1)] if -1 in row else row for row in found]


def load_person(
    context: Context, who: Who, query: PersonalQuery, asked: Sequence[str] = ()
) -> Person:
    """Read a user, or check a visitor. The `asked` ids get an index even if they are unknown."""
    user_id = who if isinstance(who, str) else who.copy_of
    with context.database.connect() as connection:
        # The person first: the catalog, being newer, then has every item that they mention.
        stored = users.interactions(connection, user_id) if user_id else []
        kept = stored if isinstance(who, str) else _without(connection, stored, who.without)
        catalog, scale = context.live.current(connection)
    # Only now: in the middle of a restore nobody has ratings, and reading the catalog says so.
    if user_id and not (stored or query.allow_unknown):
        raise no_such_user(user_id)
    if isinstance(who, str):
        return person_of(who, stored, catalog, scale, asked)
    check_counts(context, {"visitor": len({one.item_id for one in who.ratings})})
    check_counts(
        context, {"visitor": len({(one.item_id, one.kind) for one in who.events})}, "events"
    )
    check_scale([one.rating for one in who.ratings], scale)
    return person_of(None, _interactions_of(who, kept), catalog, scale, asked)


def person_of(
    user_id: str | None,
    interactions: list[users.Interaction],
    catalog: Catalog,
    scale: Scale,
    asked: Sequence[str],
) -> Person:
    if catalog.families.children:
        interactions, asked = _on_products(interactions, catalog), catalog.products(asked)
    item_ids, numbers, kinds, stored = (
        zip(*interactions, strict=True) if interactions else ((), (), (), ())
    )
    catalog, indices = catalog.with_ids([*item_ids, *asked])
    indices, times, count = indices[: len(interactions)], believable(stored), kinds.count(None)
    codes = np.array([CODES[kind] for kind in kinds[count:]], np.int8)
    values = np.array(numbers[count:], np.float64)
    seen = catalog.model.observe(
        indices[:count],
        numbers[:count],
        scale=scale,
        times=times[:count],
        links=catalog.links,
        events=Events(
            indices[count:], codes, times[count:], None if np.isnan(values).all() else values
        ),
        now=time.time(),
    )
    own = dict(zip(item_ids[:count], numbers, strict=False))
    return Person(
        user_id,
        own,
        catalog,
        UserModel(catalog.model, seen, catalog.visible_nodes, lambda: catalog.series),
    )


def _on_products(
    interactions: list[users.Interaction], catalog: Catalog
) -> list[users.Interaction]:
    """A variant's rows as its product's. As in a rebuild, several ratings become their mean."""
    products = catalog.products([row[0] for row in interactions])
    rated, events = defaultdict(list), list[users.Interaction]()
    for product, (_, number, kind, moment) in zip(products, interactions, strict=True):
        if kind is None:
            rated[product].append((number, moment))
        else:
            events.append((product, number, kind, moment))
    tables = {product: np.array(rows, np.float64).T for product, rows in rated.items()}
    return [
        *((one, float(x[0].mean()), None, np.fmax.reduce(x[1])) for one, x in tables.items()),
        *events,
    ]


def _without(
    connection: Connection, stored: list[users.Interaction], without: Sequence[LeftOut]
) -> list[users.Interaction]:
    if not (stored and without):
        return stored
    omissions = Omissions.find(connection, without)
    return [
        (item_id, number, kind, moment)
        for item_id, number, kind, moment in stored
        if not omissions.cover(item_id, kind or "rating", moment)
    ]


def _interactions_of(visitor: Visitor, copied: list[users.Interaction]) -> list[users.Interaction]:
    """The visitor's rows and the `copied` ones that they do not replace, with ratings first."""
    latest = {one.item_id: one for one in visitor.ratings}
    given: list[ItemRating | ItemEvent] = [*latest.values(), *visitor.events]
    own: list[users.Interaction] = [
        (one.item_id, one.rating, None, moment)
        if isinstance(one, ItemRating)
        else (one.item_id, one.value, one.kind, moment)
        for one, moment in zip(given, stamped([one.timestamp for one in given]), strict=True)
    ]
    kept = [row for row in copied if row[2] is not None or row[0] not in latest]
    return sorted(kept + own, key=lambda row: row[2] is not None)
