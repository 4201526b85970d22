"""Exporting and importing the small kinds of record: preferences, restrictions and shelves.

Each has one set of columns, and an import takes only those. A record replaces the stored one with
its key, and all others stay.
"""

from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Annotated, Any, Generic, Self

from pydantic import AfterValidator, BaseModel, Field, field_validator, model_validator
from sqlalchemy import Connection, Table

from app.clock import stamped
from app.core.kernels.runner import no_progress
from app.errors import InvalidInputError
from app.files.execute.own_records import Record, open_records
from app.files.export import ExportFormat, write_rows
from app.files.formats.cells import read_number
from app.files.options import RecordKind
from app.service.catalog.filters import MAX_WARNINGS, FilterWarning, ItemFilter, Warnings
from app.service.catalog.items import current_catalog
from app.service.catalog.view import Catalog
from app.service.context import Context
from app.service.fields import Id
from app.service.shelves.definitions import ShelfDefinition, check_name, parsed
from app.service.shelves.stored import check_shelf_count
from app.service.taste.preferences import MAX_PREFERENCES, ItemPreference, check_count
from app.service.taste.restrictions import Restrictions
from app.service.transfers.imports import storing, while_wanted
from app.store import pairs, preferences, restrictions, schema, shelves, writers
from app.store.preferences import Preference
from app.text import quoted

_BATCH = 5000


class RecordsImported(BaseModel):
    dry_run: bool = Field(description="If true, this is what would happen; nothing was stored.")
    read: int = Field(description="The file's records.")
    stored: int = Field(description="Those that are new.")
    replaced: int = Field(description="Those for a key that was already stored, or in the file.")
    warnings: Warnings


class _UserPreference(ItemPreference):
    user_id: Id

    @field_validator("timestamp", mode="before")
    @classmethod
    def _number_in_a_cell(cls, cell: str) -> float | str:
        number = read_number(cell)
        return cell if number is None else number


class _UserRestrictions(Restrictions):
    user_id: Id

    @model_validator(mode="after")
    def _restricts(self) -> Self:
        if not self.has_filters:
            raise ValueError("it has no filter")
        return self


class _NamedShelf(ShelfDefinition):
    name: Annotated[Id, AfterValidator(check_name)]


@dataclass(frozen=True)
class _Kind(Generic[Record]):
    table: Table
    model: type[Record]
    columns: list[str]
    """The first names the record's user, or the record."""
    fields_of: Callable[..., dict[str, Any]]
    """A table's row, given as arguments, by column."""
    save: Callable[[Connection, list[Record]], None]
    check_limit: Callable[[Connection], None] = lambda _: None


def _preference_fields(*row: Any) -> dict[str, Any]:
    return Preference(*row)._asdict()


def _save_preferences(connection: Connection, records: list[_UserPreference]) -> None:
    moments = stamped([one.timestamp for one in records])
    rows = [
        Preference(one.user_id, one.item_id, one.want, moment)
        for one, moment in zip(records, moments, strict=True)
    ]
    preferences.save(connection, rows)


def _check_preferences(connection: Connection) -> None:
    if past_the_limit := preferences.user_with_more_than(connection, MAX_PREFERENCES):
        check_count(*past_the_limit)


def _restrictions_fields(user_id: str, filters: str) -> dict[str, Any]:
    return {"user_id": user_id, **Restrictions.from_stored(filters).model_dump()}


def _save_restrictions(connection: Connection, records: list[_UserRestrictions]) -> None:
    restrictions.save(connection, {one.user_id: one.as_stored() for one in records})


def _shelf_fields(name: str, definition: str) -> dict[str, Any]:
    shelf = parsed(definition)
    # The rules are shorter without their defaults, and every other field needs its column.
    return {"name": name, **shelf.model_dump(), **shelf.model_dump(exclude_defaults=True)}


def _save_shelves(connection: Connection, records: list[_NamedShelf]) -> None:
    shelves.save(connection, {one.name: one.as_stored() for one in records})


_KINDS: dict[RecordKind, _Kind[Any]] = {
    "preferences": _Kind(
        schema.preferences,
        _UserPreference,
        [*Preference._fields],
        _preference_fields,
        _save_preferences,
        _check_preferences,
    ),
    "restrictions": _Kind(
        schema.restrictions,
        _UserRestrictions,
        ["user_id", *Restrictions.model_fields],
        _restrictions_fields,
        _save_restrictions,
    ),
    "shelves": _Kind(
        schema.shelves,
        _NamedShelf,
        [*dict.fromkeys(["name", "source", *ShelfDefinition.model_fields])],
        _shelf_fields,
        _save_shelves,
        check_shelf_count,
    ),
}


class _FilterCheck:
    """Looks over imported restrictions or shelves, whose mistakes would otherwise go unseen."""

    def __init__(self, catalog: Catalog, key: str) -> None:
        self._catalog, self._key = catalog, key
        self._keys: set[str] = set()
        self._warnings: dict[str, FilterWarning] = {}

    @property
    def warnings(self) -> list[FilterWarning]:
        return [*self._warnings.values()][:MAX_WARNINGS]

    def check(self, records: Iterable[BaseModel]) -> None:
        """Refuse a second row for one key, which would drop the first, and gather warnings."""
        for record in records:
            if not isinstance(record, ItemFilter):
                continue
            if (key := getattr(record, self._key)) in self._keys:
                raise InvalidInputError(f"there are two rows for {quoted(key)}; make them one")
            self._keys.add(key)
            if len(self._warnings) < MAX_WARNINGS:
                self._warnings |= {one.message: one for one in record.warnings(self._catalog)}


def export_records(context: Context, name: RecordKind, format: ExportFormat) -> Generator[bytes]:
    """Stream an export. It holds a database connection until it is exhausted or closed."""
    kind = _KINDS[name]

    def cells(row: Iterable[object]) -> list[object]:
        fields = kind.fields_of(*row)
        return [fields[column] for column in kind.columns]

    with context.database.begin("snapshot") as connection:
        batches = (map(cells, batch) for batch in pairs.stream(connection, kind.table))
        yield from write_rows(kind.columns, batches, format)


def import_records(
    context: Context, name: RecordKind, path: Path, *, dry_run: bool = False
) -> RecordsImported:
    """Load a file, all of it or nothing."""
    kind, read, new = _KINDS[name], 0, 0
    filters = _FilterCheck(current_catalog(context), kind.columns[0])
    progress = while_wanted(context, no_progress, dry_run)
    with (
        open_records(path, kind.model, context.settings.max_unpacked_bytes) as records,
        storing(context, dry_run) as (connection, _),
    ):
        before = pairs.count(connection, kind.table)
        for batch in _batches(records):
            progress("storing", 0.0)
            filters.check(batch)
            kind.save(connection, batch)
            read += len(batch)
        new = min(max(pairs.count(connection, kind.table) - before, 0), read)
        writers.pause_other_writers(connection)
        kind.check_limit(connection)
    return RecordsImported(
        dry_run=dry_run, read=read, stored=new, replaced=read - new, warnings=filters.warnings
    )


def _batches(records: Iterator[Record]) -> Iterator[list[Record]]:
    while batch := list(islice(records, _BATCH)):
        yield batch
