"""Reading an item catalog."""

from itertools import chain
from pathlib import Path
from typing import Any

from app.errors import InvalidInputError
from app.files.column_names import Role
from app.files.export import ITEM_COLUMNS
from app.files.formats.cells import (
    Escaping,
    escaping_of,
    read_flag,
    read_id,
    read_number,
    read_text,
)
from app.files.formats.detect import open_table
from app.files.formats.rows import Advance
from app.files.meaning.layout import Columns, Layout, find_layout
from app.files.meaning.report import ReadReport
from app.files.meaning.walk import data_chunks
from app.files.options import FileOptions
from app.text import TAG_SEPARATOR, clean_tags, clean_title, quoted

_ROLES: list[Role] = ["item", "title", "tags", "hidden"]
_NO_TAGS = ("(no genres listed)", "\\N")
# MovieLens 100K has a column of 0 or 1 for each genre, after five others and one for "unknown".
_GENRES = (
    "Action Adventure Animation Children's Comedy Crime Documentary Drama Fantasy Film-Noir Horror "
    "Musical Mystery Romance Sci-Fi Thriller War Western"
)
_GENRE_FLAGS = dict(enumerate(_GENRES.split(), start=6))


def read_items(
    path: Path, options: FileOptions, max_bytes: int, advance: Advance
) -> tuple[dict[str, dict[str, Any]], ReadReport]:
    """For each item id, those of `title`, `tags` and `hidden` that the file has."""
    notes: list[str] = []
    with open_table(path, "items", options, max_bytes, notes) as table:
        layout = find_layout(table, options.columns, _ROLES, _guess, notes)
        _settle_id_column(layout, options)
        escaping = escaping_of(table, layout.header, ITEM_COLUMNS)
        flagged = not layout.header and all(_has_genre_flags(row) for _, row in table.sample())
        columns = layout.describe() | ({"tags": "columns 7 to 24"} if flagged else {})
        report, items = ReadReport(table, table.format, notes, columns), {}
        for number, cells in chain.from_iterable(data_chunks(layout, report, advance)):
            report.read += 1
            try:
                item_id = read_id(cells[layout.columns["item"]], "an item id", escaping)
                items[item_id] = _fields(cells, layout, escaping, flagged)
            except InvalidInputError as error:
                report.reject(number, error)
    report.check(options.skip_bad_rows)
    return items, report


def _settle_id_column(layout: Layout, options: FileOptions) -> None:
    """In a catalog, a plain `id` is the item's, even beside an ISBN or an IMDb id."""
    columns, names = layout.columns, layout.names
    chosen = "item" in columns and ("item" in (options.columns or "") or not names)
    if not chosen and "id" in names and "itemid" not in names:
        columns["item"] = names.index("id")
    if "item" not in columns:
        listed = ", ".join(map(quoted, (layout.header or [])[:30])) or "the columns"
        raise InvalidInputError(f"no item id was found among {listed}; pass --columns item=NAME")
    if len(columns) == 1 and layout.width > 1 and not options.columns:
        raise InvalidInputError("no title column was found; pass --columns title=NAME")


def _fields(cells: list[str], layout: Layout, escaping: Escaping, flagged: bool) -> dict[str, Any]:
    columns = layout.columns
    fields: dict[str, Any] = {}
    if "title" in columns:
        fields["title"] = clean_title(read_text(cells[columns["title"]], escaping))
    if "hidden" in columns:
        fields["hidden"] = read_flag(cells[columns["hidden"]])
    if "tags" in columns:
        text = read_text(cells[columns["tags"]], escaping)
        # A tag may hold a comma, but a list of genres such as IMDb's is separated by them.
        genres = layout.header and "genre" in layout.header[columns["tags"]].lower()
        separator = "," if genres and TAG_SEPARATOR not in text else TAG_SEPARATOR
        fields["tags"] = (
            ()
            if text in _NO_TAGS and layout.header != ITEM_COLUMNS
            else clean_tags(text.split(separator))
        )
    elif flagged:
        fields["tags"] = tuple(genre for at, genre in _GENRE_FLAGS.items() if cells[at] == "1")
    return fields


def _has_genre_flags(cells: list[str]) -> bool:
    return len(cells) == 24 and set(cells[5:]) <= {"0", "1"}


def _guess(rows: list[list[str]]) -> Columns:
    def numeric(column: int) -> bool:
        return 2 * sum(read_number(cells[column]) is not None for cells in rows) > len(rows)

    count = len(rows[0])
    named_above_numbers = count > 0 and numeric(0) and not any(map(str.isdigit, rows[0][0]))
    if count < 2 or numeric(1) or named_above_numbers:
        raise InvalidInputError(
            "the file has no usual header, and does not start with an id and a title; say which "
            "column is which with --columns, such as item,-,title or item=SKU,title=Label"
        )
    columns: Columns = {"item": 0, "title": 1}
    if count == 3 and not numeric(2):
        columns["tags"] = 2
    return columns
