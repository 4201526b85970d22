"""Storing, listing and deleting shelves."""

from collections.abc import Iterable

from pydantic import BaseModel, Field
from sqlalchemy import Connection

from app.core.scale import Scale
from app.errors import InvalidInputError, NotFoundError
from app.service.catalog.filters import Warnings
from app.service.catalog.items import current_catalog
from app.service.catalog.view import Catalog
from app.service.context import Context
from app.service.missing import no_such_shelf
from app.service.shelves.definitions import BUILT_IN, ShelfDefinition, check_name, parsed
from app.store import pairs, schema, shelves
from app.text import quoted

MAX_SHELVES = 200
# All writers of shelves take the lock of this one made-up user, so that the limit holds.
_LOCK = ["shelves"]


class NamedShelf(ShelfDefinition):
    name: str = Field(examples=["home"])
    doubts: Warnings = Field(serialization_alias="warnings")


class Shelves(BaseModel):
    shelves: list[NamedShelf] = Field(description="The stored ones, by name.")


def put_shelf(context: Context, name: str, definition: ShelfDefinition) -> NamedShelf:
    check_name(name)
    catalog = current_catalog(context)

    def put(connection: Connection, _: Scale) -> None:
        shelves.save(connection, {name: definition.as_stored()})
        check_shelf_count(connection)

    context.write(_LOCK, put)
    context.last_shelves[name] = definition.as_stored()
    return _named(catalog, name, definition)


def get_shelf(context: Context, name: str) -> NamedShelf:
    with context.database.connect() as connection:
        found = find_shelves(context, connection, [name])
        catalog, _ = context.live.current(connection)
    if name not in found:
        raise no_such_shelf(name)
    return _named(catalog, name, found[name])


def list_shelves(context: Context) -> Shelves:
    with context.database.connect() as connection:
        stored = read_all_shelves(context, connection)
        catalog, _ = context.live.current(connection)
    return Shelves(shelves=[_named(catalog, name, parsed(one)) for name, one in stored.items()])


def delete_shelf(context: Context, name: str) -> None:
    def delete(connection: Connection, _: Scale) -> None:
        if not shelves.remove(connection, name):
            raise NotFoundError(f"no shelf {quoted(name)} is stored")

    context.write(_LOCK, delete)
    context.last_shelves.pop(name, None)


def find_shelves(
    context: Context, connection: Connection, names: Iterable[str]
) -> dict[str, ShelfDefinition]:
    """The definitions of those of the shelves that are stored or built in."""
    wanted = {*names}
    stored = shelves.find(connection, wanted)
    _remember(context, stored, wanted)
    return _definitions(stored, wanted)


def read_all_shelves(context: Context, connection: Connection) -> dict[str, str]:
    stored = shelves.find_all(connection)
    _remember(context, stored, {*context.last_shelves.copy()})
    return stored


def last_seen_shelves(context: Context, names: Iterable[str]) -> dict[str, ShelfDefinition]:
    """`find_shelves` from what this process last read, with no need of the database."""
    return _definitions(context.last_shelves.copy(), {*names})


def _remember(context: Context, stored: dict[str, str], asked: set[str]) -> None:
    context.last_shelves.update(stored)
    for name in asked - stored.keys():
        context.last_shelves.pop(name, None)


def _definitions(stored: dict[str, str], names: set[str]) -> dict[str, ShelfDefinition]:
    built_in = {name: BUILT_IN[name] for name in names & BUILT_IN.keys()}
    return built_in | {name: parsed(stored[name]) for name in names & stored.keys()}


def check_shelf_count(connection: Connection) -> None:
    if (count := pairs.count(connection, schema.shelves)) > MAX_SHELVES:
        raise InvalidInputError(f"there would be {count:,} shelves; the limit is {MAX_SHELVES}")


def _named(catalog: Catalog, name: str, definition: ShelfDefinition) -> NamedShelf:
    return NamedShelf(**definition.model_dump(), name=name, doubts=definition.warnings(catalog))
