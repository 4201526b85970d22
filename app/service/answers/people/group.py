"""What several people should choose together."""

from app.core.people import group
from app.service.answers.loading import person_of
from app.service.answers.people.entries import entries_for
from app.service.answers.people.shapes import GroupEntry, GroupQuery, GroupRecommendations
from app.service.answers.responses import SCORE_DECIMALS
from app.service.answers.selection import selection_of
from app.service.catalog.view import Catalog
from app.service.context import Context
from app.service.missing import no_such_user
from app.service.shelf_counts import count_list
from app.service.taste.restrictions import Restrictions
from app.store import users
from app.store.users import StoredUser


def group_recommendations(context: Context, query: GroupQuery) -> GroupRecommendations:
    with context.database.connect() as connection:
        stored = {one: users.read(connection, one) for one in query.user}
        catalog, scale = context.live.current(connection)
    for user_id, own in stored.items():
        if not (any(own) or query.allow_unknown):
            raise no_such_user(user_id)
    catalog = _as_all_may_see_it(catalog, list(stored.values()))
    people = [
        person_of(user_id, own._replace(restrictions=None), catalog, scale)
        for user_id, own in stored.items()
    ]
    members, page = group.recommendations(
        [person.user for person in people],
        selection_of(query, catalog),
        catalog,
        query.repeats,
        query.repeat_kind,
    )
    by_member = [
        entries_for(person, member.recommender, member.recommender.score(page.items))
        for person, member in zip(people, members, strict=True)
    ]
    items, scores = map(catalog.item, page.items.tolist()), page.scores.round(SCORE_DECIMALS)
    entries = [
        GroupEntry(item.id, item.title, score, for_members)
        for item, score, *for_members in zip(items, scores.tolist(), *by_member, strict=True)
    ]
    count_list(query.shelf)
    warnings = people[0].warnings(query)
    return GroupRecommendations(query.ignored, catalog.graph_version, warnings, entries)


def _as_all_may_see_it(catalog: Catalog, members: list[StoredUser]) -> Catalog:
    """Return the catalog under all members' restrictions, since all of them read the answer."""
    allowed = None
    for filters in filter(None, (one.restrictions for one in members)):
        matched = Restrictions.from_stored(filters).matched(catalog)
        allowed = matched if allowed is None else allowed & matched
    return catalog if allowed is None else catalog.restricted_to(allowed)
