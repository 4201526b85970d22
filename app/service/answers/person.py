"""Loading one person's ratings and events as they are now."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from app.clock import without_future_times
from app.core.config import Method
from app.core.interactions.arrival import with_times
from app.core.interactions.history import History
from app.core.interactions.rows import KINDS, EventKind, Interaction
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
    def observations(self) -> Observations:
        return self.user.observations

    @property
    def has_only_events(self) -> bool:
        """Whether there are events, and no rating that a predicted one could rest on."""
        model = self.catalog.model
        has_events = model.event_counts is not None or self.observations.history.has_events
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
        """The rating or event at a position of the history's pairs."""
        pairs = self.observations.pairs
        item, kind = (
            self.catalog.item(pairs.items.item(position)),
            KINDS[pairs.kinds.item(position)],
        )
        return Rated(item, pairs.values.item(position)) if kind == "rating" else Acted(item, kind)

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
    rows: list[Interaction],
    catalog: Catalog,
    scale: Scale,
    asked: Sequence[str] = (),
) -> Person:
    item_ids = catalog.products([row.item_id for row in rows])
    catalog, indices = catalog.with_ids([*item_ids, *catalog.products(asked)])
    history = History.of_rows(rows, indices[: len(rows)])
    history = replace(history, times=without_future_times(history.times))
    if catalog.families.children:
        history = history.with_mean_ratings()
    observations = catalog.model.observations(history, catalog.links, scale=scale, now=time.time())
    id_at = dict(zip(indices.tolist(), item_ids, strict=False))
    ratings = dict(
        zip(
            map(id_at.__getitem__, observations.items.tolist()),
            observations.ratings.tolist(),
            strict=True,
        )
    )
    user = UserModel(catalog.model, observations, catalog.visible_nodes, lambda: catalog.series)
    return Person(user_id, ratings, catalog, user)


def _without(
    connection: Connection, stored: list[Interaction], without: Sequence[LeftOut]
) -> list[Interaction]:
    if not (stored and without):
        return stored
    omissions = Omissions.find(connection, without)
    return [row for row in stored if not omissions.cover(row.item_id, row.kind, row.timestamp)]


def _interactions_of(visitor: Visitor, copied: list[Interaction]) -> list[Interaction]:
    """The visitor's rows, and the `copied` ones that they do not replace."""
    latest = {one.item_id: one for one in visitor.ratings}
    given: list[ItemRating | ItemEvent] = [*latest.values(), *visitor.events]
    own = with_times([one.as_row(visitor.copy_of or "") for one in given], lambda *_: copied)
    return [row for row in copied if row.kind != "rating" or row.item_id not in latest] + own
