"""Every user's recommendations as one file, without the parts that a file has no use for."""

from collections.abc import Generator, Iterator

from app.core.kernels.arrays import Indices
from app.core.ranking.scores import Ranking
from app.core.recovery.estimate import Estimate
from app.files.export import ExportFormat, write_rows
from app.service.answers.choose import Order, choose_page
from app.service.answers.draws import draws
from app.service.answers.person import Person, interests_of, person_of
from app.service.answers.queries import NewsletterQuery
from app.service.answers.responses import DECIMALS
from app.service.answers.wording import explain_draw
from app.service.context import Context
from app.store import users

COLUMNS = ["user_id", "rank", "item_id", "title", "score", "rating"]
_AT_ONCE = 100


def export_recommendations(
    context: Context, query: NewsletterQuery, format: ExportFormat
) -> Generator[bytes]:
    """By user id. Each batch of users is read as it comes, so no snapshot is held for long."""

    def batches() -> Iterator[list[tuple[object, ...]]]:
        people = _people_after(context, "", query)
        while people:
            yield [row for person in people for row in _rows(person, query)]
            people = _people_after(context, str(people[-1].user_id), query)

    with context.database.connect() as connection:  # So that an outage comes before the header.
        context.live.current(connection)
    yield from write_rows(COLUMNS + ["reason"] * query.reasons, batches(), format)


def _people_after(context: Context, user_id: str, query: NewsletterQuery) -> list[Person]:
    with context.database.connect() as connection:
        user_ids = users.page(connection, _AT_ONCE, after=user_id)
        deeds = {one: users.deeds(connection, one) for one in user_ids}
        catalog, scale = context.live.current(connection)
    return [person_of(one, deeds[one], catalog, scale, query.item) for one in user_ids]


def _rows(person: Person, query: NewsletterQuery) -> Iterator[tuple[object, ...]]:
    estimate = person.catalog.model.estimate(person.seen)
    ranking, chosen = _choose(person, estimate, query)
    scores = ranking.scores(chosen).clip(0).round(2 * DECIMALS)
    columns = [scores.tolist(), estimate.predict(chosen).round(DECIMALS).tolist()]
    if query.reasons:
        columns.append([*map(explain_draw, draws(person, ranking, chosen, 0))])
    for rank, (index, *values) in enumerate(
        zip(chosen.tolist(), *columns, strict=True), query.offset + 1
    ):
        item = person.catalog.item(index)
        yield person.user_id, rank, item.id, item.title, *values


def _choose(person: Person, estimate: Estimate, query: NewsletterQuery) -> tuple[Ranking, Indices]:
    """Centers matter only if one is negative and listed, so most users are spared the search."""
    catalog, spent = person.catalog, person.seen.spent
    ranking = catalog.model.rank(estimate, None)
    order = Order(ranking.scores, ranking.candidates())
    if not (query.offset or query.diversity):  # Else an item that is not listed may matter too.
        chosen = choose_page(catalog, order, query, spent)
        if not catalog.model.could_be_disliked(estimate, chosen):
            return ranking, chosen
    ranking.leave_out(interests_of(person, estimate))
    return ranking, choose_page(catalog, order, query, spent)
