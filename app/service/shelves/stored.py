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
    return _named(catalog, name, definition)


def get_shelf(context: Context, name: str) -> NamedShelf:
    with context.database.connect() as connection:
        found = find_shelves(connection, [name])
        catalog, _ = context.live.current(connection)
    if name not in found:
        raise no_such_shelf(name)
    return _named(catalog, name, found[name])


def list_shelves(context: Context) -> Shelves:
    with context.database.connect() as connection:
        stored = shelves.find_all(connection)
        catalog, _ = context.live.current(connection)
    return Shelves(shelves=[_named(catalog, name, parsed(one)) for name, one in stored.items()])


def delete_shelf(context: Context, name: str) -> None:
    def delete(connection: Connection, _: Scale) -> None:
        if not shelves.remove(connection, name):
            raise NotFoundError(f"no shelf {quoted(name)} is stored")

    context.write(_LOCK, delete)


def find_shelves(connection: Connection, names: Iterable[str]) -> dict[str, ShelfDefinition]:
    """The definitions of those of the shelves that are stored or built in."""
    wanted = {*names}
    stored = {name: parsed(one) for name, one in shelves.find(connection, wanted).items()}
    return {name: BUILT_IN[name] for name in wanted & BUILT_IN.keys()} | stored


def check_shelf_count(connection: Connection) -> None:
    if (count := pairs.count(connection, schema.shelves)) > MAX_SHELVES:
        raise InvalidInputError(f"there would be {count:,} shelves; the limit is {MAX_SHELVES}")


def _named(catalog: Catalog, name: str, definition: ShelfDefinition) -> NamedShelf:
    return NamedShelf(**definition.model_dump(), name=name, doubts=definition.warnings(catalog))
