"""Every user's recommendations as one file, without the parts that a file has no use for."""

from collections.abc import Generator, Iterator

from app.core.ranking.pipeline import rank
from app.files.export import ExportFormat, write_rows
from app.service.answers.explain.recommendations import Explainer
from app.service.answers.person import Person, person_of
from app.service.answers.queries import NewsletterQuery
from app.service.context import Context
from app.store import users

COLUMNS = ["user_id", "rank", "item_id", "title", "score", "rating"]
_AT_ONCE = 100


def export_recommendations(
    context: Context, query: NewsletterQuery, format: ExportFormat
) -> Generator[bytes]:
    """Stream the file, by user id. Users are read a batch at a time, so no snapshot is held."""

    def batches() -> Iterator[list[tuple[object, ...]]]:
        people = _people_after(context, "", query)
        while people:
            yield [row for person in people for row in _rows(person, query)]
            people = _people_after(context, str(people[-1].user_id), query)

    with context.database.connect() as connection:  # So that an outage comes before the header.
        context.live.current(connection)
    yield from write_rows(COLUMNS + ["reason"] * query.reasons, batches(), format)


def warnings(context: Context, query: NewsletterQuery) -> list[str]:
    """What a new visitor's list would warn of."""
    with context.database.connect() as connection:
        catalog, scale = context.live.current(connection)
    return [one.message for one in person_of(None, [], catalog, scale, ()).warnings(query)]


def _people_after(context: Context, user_id: str, query: NewsletterQuery) -> list[Person]:
    with context.database.connect() as connection:
        user_ids = users.page(connection, _AT_ONCE, after=user_id)
        interactions = {one: users.interactions(connection, one) for one in user_ids}
        catalog, scale = context.live.current(connection)
    return [person_of(one, interactions[one], catalog, scale, query.item) for one in user_ids]


def _rows(person: Person, query: NewsletterQuery) -> Iterator[tuple[object, ...]]:
    recommender = person.user.recommender(repeats=query.repeats != "exclude")
    page = rank(recommender, query.selection_for(person.catalog, person.user, recommender.history))
    entries = Explainer(person, recommender, person.user.sfr).basic(page, reasons=query.reasons)
    for place, one in enumerate(entries, query.offset + 1):
        row = person.user_id, place, one.item_id, one.title, one.score, one.rating
        yield (*row, one.reason) if query.reasons else row
