"""Every user's recommendations as one file, without the parts that a file has no use for."""

from collections.abc import Generator, Iterator

from app.abandoning import stop_if_abandoned
from app.files.export import ExportFormat, write_rows
from app.priority import give_way
from app.service.answers.explain.recommendations import Explainer
from app.service.answers.lists import top_list
from app.service.answers.loading import person_of
from app.service.answers.person import Person
from app.service.answers.queries import NewsletterQuery, UserFilter
from app.service.context import Context
from app.store import users

COLUMNS = ["user_id", "rank", "item_id", "title", "score", "rating"]
_AT_ONCE = 100
_SCANNED_AT_ONCE = 2000


def export_recommendations(
    context: Context, query: NewsletterQuery, format: ExportFormat
) -> Generator[bytes]:
    """Stream the file, by user id. Users are read a batch at a time, so no snapshot is held."""

    def batches() -> Iterator[list[tuple[object, ...]]]:
        for user_ids in matching_users(context, query):
            yield [row for one in people(context, user_ids) for row in _rows(one, query)]

    with context.database.connect() as connection:  # So that an outage comes before the header.
        context.live.current(connection)
    yield from write_rows(COLUMNS + ["reason"] * query.reasons, batches(), format)


def warnings(context: Context, query: NewsletterQuery) -> list[str]:
    """What a new visitor's list would warn of."""
    with context.database.connect() as connection:
        catalog, scale = context.live.current(connection)
    return [
        one.message for one in person_of(None, users.StoredUser(), catalog, scale).warnings(query)
    ]


def matching_users(context: Context, query: UserFilter) -> Iterator[list[str]]:
    """The users who pass a filter, by id, in small batches."""
    after = ""
    while True:
        stop_if_abandoned()
        give_way()
        with context.database.connect() as connection:
            user_ids = users.page(connection, _SCANNED_AT_ONCE, after=after)
            found = users.matching(connection, user_ids, query.user_kind, query.active_since)
        if not user_ids:
            return
        for start in range(0, len(found), _AT_ONCE):
            yield found[start : start + _AT_ONCE]
        after = user_ids[-1]


def people(context: Context, user_ids: list[str]) -> Iterator[Person]:
    """Each of these users as a `Person`, unless they have been erased meanwhile."""
    for user_id in user_ids:
        stop_if_abandoned()
        give_way()
        with context.database.connect() as connection:
            stored = users.read(connection, user_id)
            catalog, scale = context.live.current(connection)
        if stored.interactions:
            yield person_of(user_id, stored, catalog, scale)


def _rows(person: Person, query: NewsletterQuery) -> Iterator[tuple[object, ...]]:
    recommender, page = top_list(person, query)
    entries = Explainer(person, recommender, person.user.sfr).basic(page, reasons=query.reasons)
    for place, one in enumerate(entries, query.offset + 1):
        row = person.user_id, place, one.item_id, one.title, one.score, one.rating
        yield (*row, one.reason) if query.reasons else row
