"""The page route: find the shelves, load the person, fill the shelves and describe them."""

from collections.abc import Iterator, Mapping, Sequence

from app.service.answers.loading import load_person
from app.service.answers.page.entries import describe_rows
from app.service.answers.page.ranking import Shelf, fill_shelves
from app.service.answers.page.shapes import DEFAULT_SHELVES, PageVisitor, ShelvesPage, ShelvesQuery
from app.service.answers.page.sources import Sources
from app.service.answers.queries import PersonalQuery
from app.service.answers.warnings import of_the_graph, of_unknown_items
from app.service.catalog.filters import FilterWarning
from app.service.catalog.view import Catalog
from app.service.context import Context
from app.service.missing import no_such_shelf
from app.service.shelf_counts import control_name, count_list
from app.service.shelves.definitions import ShelfDefinition
from app.service.shelves.stored import find_shelves

_ANYONE = PersonalQuery(allow_unknown=True)


def page(context: Context, who: str | PageVisitor, query: ShelvesQuery) -> ShelvesPage:
    """An unknown shelf is passed over, as long as another is known."""
    names = [*dict.fromkeys(query.shelf or DEFAULT_SHELVES)]
    user_id, drafts = (who, {}) if isinstance(who, str) else (who.copy_of, who.shelves)
    with context.database.connect() as connection:
        definitions = find_shelves(connection, names) | drafts
    shelves = [
        Shelf(name, definitions[name], definitions[name].has_in_control(name, user_id))
        for name in names
        if name in definitions
    ]
    if not shelves:
        raise no_such_shelf(names[0])

    person = load_person(context, who, _ANYONE)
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
