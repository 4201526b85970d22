"""The users who are most like one person, and what they both like."""

from itertools import islice

import numpy as np

from app.core.interactions.columns import Columns
from app.core.interactions.log import Log
from app.core.interactions.rows import LIKE, RATING, USE
from app.core.kernels.arrays import Indices, Mask
from app.core.people.profiles import Profiles, VectorModel
from app.core.people.similar import resemblances, similarities
from app.service.answers.explain.reasons import reason
from app.service.answers.explain.wording import in_english
from app.service.answers.loading import Who, load_person
from app.service.answers.people.candidates import candidates, index_warnings
from app.service.answers.people.shapes import SimilarUser, SimilarUsers, SimilarUsersQuery
from app.service.answers.person import Person
from app.service.answers.responses import DECIMALS, Reason
from app.service.context import Context
from app.store import users

# On ml-1m, scoring more candidates than these beyond the limit finds no better ones.
_EXTRA_CANDIDATES = 30
_NAMED = 3


def similar_users(context: Context, who: Who, query: SimilarUsersQuery) -> SimilarUsers:
    person = load_person(context, who, query)
    catalog, pairs = person.catalog, person.observations.pairs
    model = VectorModel.of(catalog.model)
    own = Profiles(model, np.array([len(pairs)]), pairs.items, pairs.kinds, pairs.values)
    index, entries = context.live.user_index.of(catalog), []
    if index and (own.nodes < len(catalog.model.item_ids)).any():
        own_id = who if isinstance(who, str) else who.copy_of
        found = candidates(context, index, resemblances(own, index.vectors), query)
        wanted = islice((one for one in found if one != own_id), query.limit + _EXTRA_CANDIDATES)
        entries = _entries(person, own, *_read(context, person, list(wanted)), query.limit)
    return SimilarUsers(
        ignored_parameters=query.ignored,
        graph_version=catalog.graph_version,
        user_id=person.user_id,
        warnings=index_warnings(catalog, index),
        similar=entries,
    )


def _read(context: Context, person: Person, user_ids: list[str]) -> tuple[list[str], Profiles]:
    """Those of the users who still have rows, and their profiles."""
    with context.database.connect() as connection:
        columns = Columns.of(users.latest_rows(connection, user_ids))
    catalog, item_ids = person.catalog, columns.items.distinct
    products = {
        x: one for x, one in zip(item_ids, catalog.products(item_ids), strict=True) if x != one
    }
    pairs = Log.of(columns, products=products).pairs
    # An item that is newer than this request's catalog gets an index that no other has.
    indices = catalog.ids.find_all(pairs.item_ids)
    items = np.where(indices < 0, len(catalog.visible), indices)[pairs.items]
    model = VectorModel.of(catalog.model)
    profiles = Profiles(model, pairs.user_counts, items, pairs.kinds, pairs.values)
    return pairs.user_ids, profiles


def _entries(
    person: Person, own: Profiles, user_ids: list[str], others: Profiles, limit: int
) -> list[SimilarUser]:
    if not user_ids:
        return []
    scores, entries = similarities(own, others), []
    nameable = person.catalog.visible[own.items] & ~person.user.disowned
    own_likes = own.items[_likes(person, own) & nameable]
    is_shared = _likes(person, others) & np.isin(others.items, own_likes)
    for user in np.argsort(-scores, kind="stable")[:limit].tolist():
        if scores[user] > 0:
            reasons = [_both_like(person, others.items[is_shared & (others.users == user)])]
            score = round(scores.item(user), DECIMALS)
            entries.append(SimilarUser(user_ids[user], score, in_english(reasons), reasons))
    return entries


def _likes(person: Person, profiles: Profiles) -> Mask:
    """Which rows are likes, uses, or ratings in the top quarter of the scale."""
    is_high = profiles.values >= person.observations.scale.top_quarter
    return np.where(profiles.kinds == RATING, is_high, np.isin(profiles.kinds, (LIKE, USE)))


def _both_like(person: Person, items: Indices) -> Reason:
    """Names the shared likes that say most: the person's highest rated, and of those the rarest."""
    if not len(items):
        return reason("alike_in_taste")
    catalog = person.catalog
    ratings = [person.ratings.get(catalog.item(one).id, 0.0) for one in items.tolist()]
    order = np.lexsort((catalog.model.audiences[catalog.nodes(items)], np.negative(ratings)))
    named = [catalog.item(one) for one in items[order[:_NAMED]].tolist()]
    return reason("both_like", named, count=len(items))
