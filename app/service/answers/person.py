"""Loading one person's ratings and events as they are now, and recovering their function."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.clock import believable, stamped
from app.core.config import Method
from app.core.events import CODES, DISMISS, KINDS, VIEW, EventKind, Events
from app.core.recovery.centers import Interests
from app.core.recovery.estimate import Estimate, Observations
from app.core.scale import Scale
from app.service.answers.queries import PersonalQuery, Visitor
from app.service.catalog.view import Catalog
from app.service.context import Context
from app.service.fields import Query
from app.service.metrics import SOLVER_SECONDS
from app.service.ratings.adding import check_counts
from app.service.ratings.events import ItemEvent
from app.service.ratings.models import ItemRating
from app.service.ratings.records import no_such_user
from app.service.ratings.scale import check_scale
from app.store import users
from app.store.items import Item

Who = str | Visitor
"""A stored user's id, or a visitor's ratings and events."""


@dataclass(frozen=True, slots=True)
class Rated:
    """One of the person's ratings."""

    item: Item
    rating: float


@dataclass(frozen=True, slots=True)
class Acted:
    """One of the person's events."""

    item: Item
    kind: EventKind


@dataclass(frozen=True)
class Person:
    user_id: str | None
    ratings: dict[str, float]
    catalog: Catalog
    seen: Observations

    def deed(self, position: int) -> Rated | Acted:
        """By its position in the history: the ratings of `seen`, and then its events."""
        seen, later = self.seen, position - len(self.seen.items)
        if later < 0:
            return Rated(self.catalog.item(seen.items.item(position)), seen.ratings.item(position))
        item = self.catalog.item(seen.events.items.item(later))
        return Acted(item, KINDS[seen.events.kinds.item(later) - VIEW])

    def echo(self, query: Query) -> dict[str, Any]:
        """The fields of a `Personal`."""
        version = self.catalog.graph_version
        return {
            "user_id": self.user_id,
            "graph_version": version,
            "ignored_parameters": query.ignored,
        }


@dataclass(frozen=True)
class Recovered:
    """The person's rating function by one method, and its centers if the method has any."""

    method: Method
    estimate: Estimate
    interests: Interests | None


def load_person(
    context: Context, who: Who, query: PersonalQuery, asked: Sequence[str] = ()
) -> Person:
    """`asked` are item ids that need an index, whether or not anyone has stored them."""
    with context.database.connect() as connection:
        # The person first: the catalog, being newer, then has every item that they mention.
        deeds = users.deeds(connection, who) if isinstance(who, str) else _deeds_of(who)
        catalog, scale = context.live.current(connection)
    if isinstance(who, Visitor):
        check_counts(context, {"visitor": len({one.item_id for one in who.ratings})})
        check_counts(
            context, {"visitor": len({(one.item_id, one.kind) for one in who.events})}, "events"
        )
        check_scale([one.rating for one in who.ratings], scale)
    # Only now: in the middle of a restore nobody has ratings, and reading the catalog says so.
    elif not (deeds or query.allow_unknown):
        raise no_such_user(who)
    return person_of(who if isinstance(who, str) else None, deeds, catalog, scale, asked)


def person_of(
    user_id: str | None,
    deeds: list[users.Deed],
    catalog: Catalog,
    scale: Scale,
    asked: Sequence[str],
) -> Person:
    item_ids, ratings, kinds, stored = zip(*deeds, strict=True) if deeds else ((), (), (), ())
    catalog, indices = catalog.placing([*item_ids, *asked])
    indices, times, count = indices[: len(deeds)], believable(stored), kinds.count(None)
    codes = np.array([CODES[kind] for kind in kinds[count:]], np.int8)
    seen = catalog.model.observe(
        indices[:count],
        ratings[:count],
        scale=scale,
        times=times[:count],
        links=catalog.links,
        events=Events(indices[count:], codes, times[count:]),
    )
    return Person(user_id, dict(zip(item_ids[:count], ratings, strict=False)), catalog, seen)


def _deeds_of(visitor: Visitor) -> list[users.Deed]:
    latest = {one.item_id: one for one in visitor.ratings}
    given: list[ItemRating | ItemEvent] = [*latest.values(), *visitor.events]
    return [
        (one.item_id, getattr(one, "rating", None), getattr(one, "kind", None), moment)
        for one, moment in zip(given, stamped([one.timestamp for one in given]), strict=True)
    ]


def recover(person: Person, method: Method) -> Recovered:
    model = person.catalog.model
    with SOLVER_SECONDS.labels(method).time():
        if method not in ("sfr", "centers"):
            return Recovered(method, model.estimate(person.seen, method=method), None)
        sfr = model.estimate(person.seen)
        interests = interests_of(person, sfr)
        return Recovered(method, interests if method == "centers" and interests else sfr, interests)


def interests_of(person: Person, sfr: Estimate) -> Interests | None:
    """An item that the person has dismissed is no interest of theirs, whatever is predicted."""
    visible, events = person.catalog.visible_nodes, person.seen.events
    if len(events.items):
        visible = visible.copy()
        visible[person.seen.nodes_of(events.items[events.kinds == DISMISS])] = False
    return person.catalog.model.interests(sfr, visible)
