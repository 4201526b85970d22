"""The page route: find the shelves, load the person, fill the shelves and describe them."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from app.errors import UnavailableError
from app.service.answers.loading import load_person, person_of, visitor_of
from app.service.answers.page.entries import describe_rows
from app.service.answers.page.ranking import Shelf, fill_shelves
from app.service.answers.page.shapes import DEFAULT_SHELVES, PageVisitor, ShelvesPage, ShelvesQuery
from app.service.answers.page.sources import Sources
from app.service.answers.person import Person
from app.service.answers.queries import PersonalQuery
from app.service.answers.warnings import DEGRADED, of_the_graph, of_unknown_items
from app.service.catalog.filters import FilterWarning
from app.service.catalog.view import Catalog
from app.service.context import Context
from app.service.missing import no_such_shelf
from app.service.shelf_counts import control_name, count_list
from app.service.shelves.definitions import ShelfDefinition
from app.service.shelves.stored import find_shelves, last_seen_shelves, read_all_shelves
from app.store import users

_ANYONE = PersonalQuery(allow_unknown=True)


def page(context: Context, who: str | PageVisitor, query: ShelvesQuery) -> ShelvesPage:
    """Answer a request for a page. An unknown shelf is passed over, if another is known."""
    names = [*dict.fromkeys(query.shelf or DEFAULT_SHELVES)]
    if query.degrade and context.outage.goes_on(partial(_read_as_a_page_does, context)):
        return _degraded(context, who, names, query)
    try:
        with context.database.connect() as connection:
            stored = find_shelves(context, connection, names)
        person = load_person(context, who, _ANYONE)
    except UnavailableError:
        if not query.degrade:
            raise
        context.outage.note()
        return _degraded(context, who, names, query)
    return _page_of(person, who, names, stored, query)


def _degraded(
    context: Context, who: str | PageVisitor, names: Sequence[str], query: ShelvesQuery
) -> ShelvesPage:
    """The page without the database: nothing that is stored of the user is known."""
    if (last := context.live.last()) is None:
        raise UnavailableError("the database is not available, and this process has never read it")
    if isinstance(who, str):
        person = person_of(who, users.StoredUser(), *last)
    else:
        person = visitor_of(context, who, users.StoredUser(), *last)
    answer = _page_of(person, who, names, last_seen_shelves(context, names), query)
    answer.warnings.insert(0, DEGRADED)
    return answer


def _read_as_a_page_does(context: Context) -> None:
    with context.database.connect() as connection:
        read_all_shelves(context, connection)
        users.read(connection, "")
        context.live.current(connection)


def _page_of(
    person: Person,
    who: str | PageVisitor,
    names: Sequence[str],
    stored: dict[str, ShelfDefinition],
    query: ShelvesQuery,
) -> ShelvesPage:
    user_id, drafts = (who, {}) if isinstance(who, str) else (who.copy_of, who.shelves)
    definitions = stored | drafts
    shelves = [
        Shelf(name, definitions[name], definitions[name].has_in_control(name, user_id))
        for name in names
        if name in definitions
    ]
    if not shelves:
        raise no_such_shelf(names[0])

    person.estimate("sfr")
    catalog = person.catalog
    sources = Sources(person, [one for one in query.item if catalog.has(one)])
    rows = describe_rows(fill_shelves(shelves, query, sources, catalog), person, sources)

    is_preview = not isinstance(who, str) and (who.copy_of is not None or bool(drafts))
    for shelf in () if is_preview else shelves:
        count_list(control_name(shelf.name) if shelf.is_control else shelf.name)
    return ShelvesPage(
        ignored_parameters=query.ignored,
        graph_version=catalog.graph_version,
        user_id=person.user_id,
        warnings=[*_warnings(names, shelves, drafts, query, catalog), *person.warnings(query)],
        shelves=rows,
    )


def _warnings(
    names: Sequence[str],
    shelves: Sequence[Shelf],
    drafts: Mapping[str, ShelfDefinition],
    query: ShelvesQuery,
    catalog: Catalog,
) -> Iterator[FilterWarning]:
    """What is wrong with the request. A stored shelf's own warnings are on its own route."""
    found = {shelf.name: shelf.definition for shelf in shelves}
    for name in names:
        if name not in found:
            message = str(no_such_shelf(name))
            yield FilterWarning(code="unknown_shelf", name=name, likely=None, message=message)
        elif found[name].source in ("similar", "together") and not query.item:
            message = f"the source `{found[name].source}` lists nothing without `item`"
            yield FilterWarning(code="no_item", name=name, likely=None, message=message)
    for draft in drafts.values():
        yield from draft.warnings(catalog)
    yield from of_unknown_items(catalog, query.item)
    yield from of_the_graph(catalog)
