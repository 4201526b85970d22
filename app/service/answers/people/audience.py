"""The users who should hear about an item: those most likely to choose it and to like it."""

import heapq
from collections.abc import Generator, Iterator
from itertools import islice

import numpy as np

from app.abandoning import stop_if_abandoned
from app.core.kernels.arrays import Indices, Singles
from app.core.people.profiles import VectorModel
from app.core.ranking.batch import Scored
from app.core.ranking.recommender import Recommender
from app.core.scale import Scale
from app.errors import NotFoundError
from app.files.export import ExportFormat, write_rows
from app.priority import give_way
from app.service.answers.loading import person_of
from app.service.answers.people.candidates import candidates, index_warnings
from app.service.answers.people.entries import entries_for
from app.service.answers.people.shapes import AudienceQuery, ItemForUser, RecommendedUsers
from app.service.answers.person import Person
from app.service.answers.queries import DEFAULT_LIMIT
from app.service.answers.warnings import NOTHING_KNOWN
from app.service.catalog.view import Catalog
from app.service.context import Context
from app.service.missing import no_such_item
from app.store import users, variants
from app.text import quoted

COLUMNS = ["rank", "user_id", "score", "rating", "reason"]
# Scoring a user exactly takes a millisecond or more, and the vectors' order is nearly as good.
_EXTRA_CANDIDATES = 5
_EXTRA_SHARE = 0.5
# For an item that most users are restricted from, or would dislike, the search ends early.
_LOOKED_AT_FOR_EACH = 20


def recommended_users(context: Context, item_id: str, query: AudienceQuery) -> RecommendedUsers:
    with context.database.connect() as connection:
        catalog, scale = context.live.current(connection)
        if not catalog.has(item_id):
            raise no_such_item(item_id)
        (item_id,) = catalog.products([item_id])
        family = variants.family(connection, item_id)
    if not catalog.visible[item := catalog.indices([item_id])].all():
        raise NotFoundError(f"the item {quoted(item_id)} is hidden")
    index, entries = context.live.user_index.of(catalog), []
    warnings = index_warnings(catalog, index)
    if index and (catalog.audience(item_id) or catalog.links.are_linked(item).any()):
        scores = index.vectors.affinities(_axes_of(catalog, item))
        # A shorter list is the start of the default one, or it would often miss the best user.
        size = max(query.limit, DEFAULT_LIMIT)
        wanted = size + _EXTRA_CANDIDATES + int(_EXTRA_SHARE * size)
        found = candidates(context, index, scores, query, family)
        people = _people(context, catalog.with_item_as_new(item), scale, found)
        looked_at = islice(people, _LOOKED_AT_FOR_EACH * wanted)
        entries = _best(islice(_who_may_hear(looked_at, item), wanted), query.limit)
    elif index:
        warnings.append(NOTHING_KNOWN)
    return RecommendedUsers(query.ignored, catalog.graph_version, warnings, item_id, entries)


def export_users(answer: RecommendedUsers, format: ExportFormat) -> Generator[bytes]:
    rows = [(k, x.user_id, x.score, x.rating, x.reason) for k, x in enumerate(answer.users, 1)]
    yield from write_rows(COLUMNS, [rows], format)


def _axes_of(catalog: Catalog, item: Indices) -> Singles:
    """An item's audience axes. A cold one has a weighted mean of its content neighbors'."""
    weights = catalog.links.weights(item)
    axes = VectorModel.of(catalog.model).axes(weights.columns.astype(np.int64))
    return np.asarray(weights.values @ axes.audience)


def _people(
    context: Context, catalog: Catalog, scale: Scale, user_ids: Iterator[str]
) -> Iterator[Person]:
    for user_id in user_ids:
        stop_if_abandoned()
        give_way()
        with context.database.connect() as connection:
            stored = users.read(connection, user_id)
        if stored.interactions:
            yield person_of(user_id, stored, catalog, scale)


_Scored = tuple[Person, Recommender, Scored]


def _who_may_hear(people: Iterator[Person], item: Indices) -> Iterator[_Scored]:
    """Yield the people for whom the item has a positive score, and no rule against it.

    Left out is whoever has it, is restricted from it, asked for less of it, or would dislike it.
    """
    for person in people:
        recommender = person.user.recommender()
        if not person.catalog.visible[item].all() or item in recommender.excluded:
            continue
        scored = recommender.score(item)
        is_unwanted = scored.held_back.any() or recommender.are_unwanted(item).any()
        if scored.scores.item() > 0 and not is_unwanted and item not in recommender.vetoed(scored):
            yield person, recommender, scored


def _best(found: Iterator[_Scored], count: int) -> list[ItemForUser]:
    """The entries with the highest scores. Only one that may stay among them is explained."""
    best: list[tuple[float, int, ItemForUser]] = []
    for number, (person, recommender, scored) in enumerate(found):
        score = scored.scores.item()
        if len(best) < count or score > best[0][0]:
            (entry,) = entries_for(person, recommender, scored)
            heapq.heappush(best, (score, -number, entry))
        if len(best) > count:
            heapq.heappop(best)
    return [entry for _, _, entry in sorted(best, reverse=True)]
