"""Opening a file to import it: detect its plan, and hand that to the executor."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from app.errors import InvalidInputError
from app.files.detect.catalog import plan_catalog
from app.files.detect.contents import Contents, judge
from app.files.detect.events import plan_events
from app.files.detect.lists import find_rows
from app.files.detect.ratings import plan_ratings
from app.files.detect.wide import plan_wide
from app.files.execute.catalog import CatalogFile
from app.files.execute.pairs import PairFile
from app.files.execute.products import StoredCatalog
from app.files.formats.detect import open_table
from app.files.formats.rows import Advance, Table
from app.files.options import EventOptions, FileOptions, ItemOptions, Kind, RatingOptions
from app.files.plan import Plan

OPTIONS: dict[Kind, type[FileOptions]] = {
    "ratings": RatingOptions,
    "events": EventOptions,
    "items": ItemOptions,
}


@contextmanager
def open_plan(
    path: Path, options: FileOptions, max_bytes: int
) -> Iterator[tuple[Table, Plan[Any]]]:
    """Open a file and detect its plan. The type of the options says what it is to be read as."""
    notes: list[str] = []
    kind = next(kind for kind, model in OPTIONS.items() if isinstance(options, model))
    with open_table(path, kind, options, max_bytes, notes) as table:
        if isinstance(options, RatingOptions):
            yield table, (plan_wide if options.wide else plan_ratings)(table, options, notes)
        elif isinstance(options, EventOptions):
            yield table, plan_events(table, options, notes)
        elif isinstance(options, ItemOptions):
            yield table, plan_catalog(table, options, notes)


@contextmanager
def open_interactions(
    path: Path,
    options: RatingOptions | EventOptions,
    max_bytes: int,
    catalog: StoredCatalog | None = None,
) -> Iterator[PairFile]:
    with open_plan(path, options, max_bytes) as (table, plan):
        yield PairFile(table, plan, catalog or StoredCatalog())


def read_items(
    path: Path,
    options: ItemOptions,
    max_bytes: int,
    advance: Advance,
    catalog: StoredCatalog | None = None,
) -> CatalogFile:
    with open_plan(path, options, max_bytes) as (table, plan):
        file = CatalogFile(table, plan, catalog or StoredCatalog())
        file.read(advance)
    return file


def contents_of(path: Path, max_bytes: int) -> Contents | None:
    """What a file holds. An archive of several files is searched for ratings first."""
    refusals = []
    for kind in OPTIONS:
        try:
            with open_table(path, kind, FileOptions(), max_bytes, []) as table:
                return judge(find_rows(table, kind, {}, [])[0]).contents
        except InvalidInputError as refusal:
            refusals.append(refusal)
    raise refusals[0]
