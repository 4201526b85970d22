"""Every user's recommendations as one file, without the parts that a file has no use for."""

from collections.abc import Generator, Iterator

from app.abandoning import stop_if_abandoned
from app.files.export import ExportFormat, write_rows
from app.service.answers.explain.recommendations import Explainer
from app.service.answers.lists import top_list
from app.service.answers.loading import person_of
from app.service.answers.person import Person
from app.service.answers.queries import NewsletterQuery, RepeatsQuery
from app.service.context import Context
from app.store import users

COLUMNS = ["user_id", "rank", "item_id", "title", "score", "rating"]
_AT_ONCE = 100


def export_recommendations(
    context: Context, query: NewsletterQuery, format: ExportFormat
) -> Generator[bytes]:
    """Stream the file, by user id. Users are read a batch at a time, so no snapshot is held."""

    def batches() -> Iterator[list[tuple[object, ...]]]:
        after = ""
        while user_ids := _users_after(context, after):
            yield [row for one in people(context, user_ids, query) for row in _rows(one, query)]
            after = user_ids[-1]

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


def people(context: Context, user_ids: list[str], query: RepeatsQuery) -> Iterator[Person]:
    """Each of these users as a `Person`. They are read a batch at a time, to bound memory."""
    for start in range(0, len(user_ids), _AT_ONCE):
        with context.database.connect() as connection:
            rows = {x: users.read(connection, x) for x in user_ids[start:][:_AT_ONCE]}
            catalog, scale = context.live.current(connection)
        for user_id, own in rows.items():
            stop_if_abandoned()
            yield person_of(user_id, own, catalog, scale)


def _users_after(context: Context, user_id: str) -> list[str]:
    with context.database.connect() as connection:
        return users.page(connection, _AT_ONCE, after=user_id)


def _rows(person: Person, query: NewsletterQuery) -> Iterator[tuple[object, ...]]:
    recommender, page = top_list(person, query)
    entries = Explainer(person, recommender, person.user.sfr).basic(page, reasons=query.reasons)
    for place, one in enumerate(entries, query.offset + 1):
        row = person.user_id, place, one.item_id, one.title, one.score, one.rating
        yield (*row, one.reason) if query.reasons else row
