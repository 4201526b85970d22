"""Loading one person as they are now: a stored user, a visitor, or a changed copy of a user."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from app.clock import without_future_times
from app.core.interactions.arrival import with_times
from app.core.interactions.history import History
from app.core.ranking.preferences import Wishes
from app.core.scale import Scale
from app.core.user import UserModel
from app.service.answers.person import Person
from app.service.answers.queries import PersonalQuery, Visitor
from app.service.catalog.view import Catalog
from app.service.context import Context
from app.service.missing import no_such_user
from app.service.ratings.adding import check_counts
from app.service.ratings.events import ItemEvent
from app.service.ratings.models import ItemRating
from app.service.ratings.omissions import LeftOut, Omissions
from app.service.ratings.scale import check_scale
from app.service.taste.preferences import as_rows, check_count
from app.service.taste.restrictions import Restrictions
from app.store import users
from app.store.preferences import Preference
from app.store.users import StoredUser

Who = str | Visitor
"""A stored user's id, or a visitor's body."""


def load_person(
    context: Context, who: Who, query: PersonalQuery, asked: Sequence[str] = ()
) -> Person:
    """Read a user, or check a visitor. The `asked` ids get an index even if they are unknown."""
    user_id = who if isinstance(who, str) else who.copy_of
    with context.database.connect() as connection:
        # The person first: the catalog, being newer, then has every item that they mention.
        stored = users.read(connection, user_id) if user_id else StoredUser()
        kept = stored if isinstance(who, str) else _without(connection, stored, who.without)
        catalog, scale = context.live.current(connection)
    # Only now: in the middle of a restore nobody has ratings, and reading the catalog says so.
    if user_id and not (any(stored) or query.allow_unknown):
        raise no_such_user(user_id)
    if isinstance(who, str):
        return person_of(who, stored, catalog, scale, asked)
    return visitor_of(context, who, kept, catalog, scale, asked)


def visitor_of(
    context: Context,
    who: Visitor,
    copied: StoredUser,
    catalog: Catalog,
    scale: Scale,
    asked: Sequence[str] = (),
) -> Person:
    """Check a visitor's body, and lay it over the user that it is a copy of."""
    check_counts(context, {"visitor": len({one.item_id for one in who.ratings})})
    check_counts(
        context, {"visitor": len({(one.item_id, one.kind) for one in who.events})}, "events"
    )
    check_scale([one.rating for one in who.ratings], scale)
    person = person_of(None, _with_body(copied, who), catalog, scale, asked)
    return replace(person, wished_ids=[one.item_id for one in who.preferences])


def person_of(
    user_id: str | None,
    stored: StoredUser,
    catalog: Catalog,
    scale: Scale,
    asked: Sequence[str] = (),
) -> Person:
    rows = stored.interactions
    item_ids = catalog.products([row.item_id for row in rows])
    catalog, indices = catalog.with_ids([*item_ids, *catalog.products(asked)])
    if stored.restrictions:
        catalog = catalog.restricted_to(
            Restrictions.from_stored(stored.restrictions).matched(catalog)
        )
    history = History.of_rows(rows, indices[: len(rows)])
    history = replace(history, times=without_future_times(history.times))
    if catalog.families.children:
        history = history.with_mean_ratings()
    observations = catalog.model.observations(history, catalog.links, scale=scale, now=time.time())
    id_at = dict(zip(indices.tolist(), item_ids, strict=False))
    rated_ids = map(id_at.__getitem__, observations.items.tolist())
    ratings = dict(zip(rated_ids, observations.ratings.tolist(), strict=True))
    user = UserModel(
        catalog.model,
        observations,
        catalog.visible_nodes,
        lambda: catalog.series,
        _wishes(catalog, stored.preferences),
    )
    return Person(user_id, ratings, catalog, user)


def _wishes(catalog: Catalog, rows: Sequence[Preference]) -> Wishes | None:
    """The preferences on items that exist, by product. Among its variants, the latest counts."""
    wants: dict[str, bool] = {}
    for row in sorted(rows, key=lambda row: (-row.timestamp, row.item_id)):
        if catalog.has(row.item_id):
            (product,) = catalog.products([row.item_id])
            wants.setdefault(product, row.want == "more")
    if not wants:
        return None

    def tags_of(index: int) -> Sequence[str]:
        # Scoring the whole catalog includes one index more, which stands for any unknown item.
        return catalog.item(index).tags if index < len(catalog.visible) else ()

    return Wishes(catalog.indices(wants), np.array([*wants.values()]), tags_of)


def _without(connection: Connection, stored: StoredUser, without: Sequence[LeftOut]) -> StoredUser:
    if not (any(stored) and without):
        return stored
    cover = Omissions.find(connection, without).cover
    return stored._replace(
        interactions=[x for x in stored.interactions if not cover(x.item_id, x.kind, x.timestamp)],
        preferences=[
            x for x in stored.preferences if not cover(x.item_id, "preference", x.timestamp)
        ],
    )


def _with_body(copied: StoredUser, visitor: Visitor) -> StoredUser:
    """What a visitor's body has, and all of the `copied` user that it does not replace."""
    user_id, rated = visitor.copy_of or "", {one.item_id: one for one in visitor.ratings}
    given: list[ItemRating | ItemEvent] = [*rated.values(), *visitor.events]
    own = with_times([one.as_row(user_id) for one in given], lambda *_: copied.interactions)
    kept = [row for row in copied.interactions if row.kind != "rating" or row.item_id not in rated]

    sent = as_rows(user_id, visitor.preferences)
    preferences = {row.item_id: row for row in [*copied.preferences, *sent]}
    check_count("visitor", len(preferences))

    restrictions = copied.restrictions
    if visitor.restrictions is not None:
        restrictions = visitor.restrictions.as_stored()
    return StoredUser(kept + own, [*preferences.values()], restrictions)
