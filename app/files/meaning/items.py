"""Reading an item catalog."""

import re
from dataclasses import replace
from itertools import chain
from pathlib import Path

from app.attributes import MAX_ATTRIBUTES
from app.errors import InvalidInputError
from app.files.column_names import DETAIL_ROLES, Role, plain
from app.files.export import ATTRIBUTES, ITEM_COLUMNS
from app.files.formats.cells import escaping_of, read_flag, read_id, read_number, read_text
from app.files.formats.detect import open_table
from app.files.formats.markup import without_html
from app.files.formats.rows import Advance, Table
from app.files.meaning import looks
from app.files.meaning.attributes import AttributeReader
from app.files.meaning.columns import ask_for, assign_columns
from app.files.meaning.item_fields import Fields
from app.files.meaning.layout import Field, Layout, parse_columns
from app.files.meaning.lists import find_rows
from app.files.meaning.report import ReadReport
from app.files.meaning.selection import PLACEHOLDERS
from app.files.meaning.skus import Skus
from app.files.meaning.sources import recognise
from app.files.meaning.tags import TagReader
from app.files.meaning.unread import unread_columns, unread_note
from app.files.meaning.visibility import VisibilityReader
from app.files.meaning.walk import data_chunks
from app.files.options import ItemOptions
from app.text import MAX_DESCRIPTION_LENGTH, clean_description, clean_tags, clean_title

_ROLES: list[Role] = ["item", "title", "tags", "hidden", *DETAIL_ROLES, "variant"]
_CUT = f"descriptions were cut to {MAX_DESCRIPTION_LENGTH:,} characters"
_UNFIT = re.compile(r"[\x00\ud800-\udfff]")
_EXPORTED = [plain(name) for name in ITEM_COLUMNS]
# MovieLens 100K has a column of 0 or 1 for each genre, after five others and one for "unknown".
_GENRES = (
    "Action Adventure Animation Children's Comedy Crime Documentary Drama Fantasy Film-Noir Horror "
    "Musical Mystery Romance Sci-Fi Thriller War Western"
)
_GENRE_FLAGS = dict(enumerate(_GENRES.split(), start=6))


def read_items(
    path: Path, options: ItemOptions, max_bytes: int, advance: Advance
) -> tuple[dict[str, Fields], ReadReport]:
    """Read a catalog. A repeated row adds to its item: blanks erase nothing, and tags add up."""
    notes: list[str] = []
    with open_table(path, "items", options, max_bytes, notes) as table:
        layout = _catalog_layout(table, options, notes)
        reader, report = _RowReader(layout, options, notes), ReadReport.of(layout, notes)
        if reader.flagged:
            report.columns["tags"] = "columns 7 to 24"
        if reader.attributes.columns:
            report.columns["attributes"] = ", ".join(reader.attributes.columns)
        if reader.visibility.hiding:
            report.columns["hidden"] = ", ".join(map(layout.name, reader.visibility.hiding))
        items: dict[str, Fields] = {}
        for number, cells in chain.from_iterable(data_chunks(layout, report, advance)):
            report.read += 1
            try:
                item_id = read_id(layout.fields["item"].of(cells), "an item id", reader.escaping)
                if item_id.lower() in PLACEHOLDERS and not layout.is_export(ITEM_COLUMNS):
                    report.unrated += 1
                    continue
                items[item_id] = reader.added(item_id, items.get(item_id, {}), cells)
            except InvalidInputError as error:
                report.reject(number, error)
    report.check(options.skip_bad_rows)
    if skus := reader.skus.link(items):
        notes.append(f"{skus:,} SKU(s) are stored as variants of their products")
    if reader.visibility.hiding and (
        hidden := sum(one.get("hidden", False) for one in items.values())
    ):
        notes.append(f"{hidden:,} item(s) are unpublished, and so hidden; see --columns hidden=-")
    attributes = (one["attributes"] for one in items.values() if "attributes" in one)
    reader.attributes.settle(attributes, options.date_order, notes)
    unread = (
        unread_columns(layout, {*reader.attributes.used, *reader.visibility.hiding})
        if layout.header
        else []
    )
    report.unread = [*map(layout.name, unread)]
    notes += unread_note(layout, unread)
    return items, report


class _RowReader:
    def __init__(self, layout: Layout, options: ItemOptions, notes: list[str]) -> None:
        self._fields, self._is_export, self._notes = (
            layout.fields,
            layout.names[:4] == _EXPORTED,
            notes,
        )
        header = layout.header and [
            name for name in layout.header if name not in (ATTRIBUTES, *DETAIL_ROLES)
        ]
        self.escaping = escaping_of(layout.table, header, ITEM_COLUMNS)
        self.attributes = AttributeReader(layout, options.attributes, self.escaping)
        self.visibility, self.skus = VisibilityReader(layout), Skus()
        self.flagged = not layout.header and all(map(_has_genre_flags, layout.rows))
        columns = layout.fields["tags"].columns if "tags" in layout.fields else ()
        self._tags = [TagReader(layout, column, self.escaping) for column in columns]

    def added(self, item_id: str, before: Fields, cells: list[str]) -> Fields:
        fields = before.copy()
        if "title" in self._fields:
            title = clean_title(read_text(self._fields["title"].of(cells), self.escaping))
            fields["title"] = title or before.get("title")
        if "hidden" in self._fields:
            flag = self._fields["hidden"].of(cells)
            fields["hidden"] = read_flag(flag) if flag else before.get("hidden", False)
        elif self.visibility.hiding and (is_hidden := self.visibility(cells)) is not None:
            fields["hidden"] = is_hidden
        if "description" in self._fields:
            fields["description"] = self._description(cells) or before.get("description")
        if "series" in self._fields:
            name = read_text(self._fields["series"].of(cells), self.escaping)
            fields["series"] = clean_title(name, "a series") or before.get("series")
        if "position" in self._fields:
            number = read_number(self._fields["position"].of(cells))
            fields["position"] = before.get("position") if number is None else number
        if "variant_of" in self._fields:
            cell = self._fields["variant_of"].of(cells)
            parent = (
                read_id(cell, "a product's id", self.escaping)
                if cell not in ("", "0") or (cell and self._is_export)
                else item_id
            )
            # In a feed, an item without variants is often its own group.
            fields["variant_of"] = before.get("variant_of") if parent == item_id else parent
        if self._tags:
            fields["tags"] = clean_tags(
                chain(before.get("tags", ()), *(read(cells) for read in self._tags))
            )
        elif self.flagged:
            fields["tags"] = tuple(genre for at, genre in _GENRE_FLAGS.items() if cells[at] == "1")
        if given := self.attributes(cells):
            earlier = before.get("attributes", {})
            filled = {name: value for name, value in given.items() if value is not None}
            fields["attributes"] = given | earlier | filled
            if len(fields["attributes"]) > MAX_ATTRIBUTES:
                raise InvalidInputError(f"an item has at most {MAX_ATTRIBUTES} attributes")
        if "variant" in self._fields and (sku := self._fields["variant"].of(cells).lstrip("'")):
            self.skus.add(item_id, read_id(sku, "a SKU", self.escaping), given)
        return fields

    def _description(self, cells: list[str]) -> str | None:
        """An export's is plain text already. Any other is made to fit, and never fails its row."""
        text = read_text(self._fields["description"].of(cells), self.escaping)
        if not self._is_export:
            text = without_html(_UNFIT.sub(" ", text))
        if len(text) > MAX_DESCRIPTION_LENGTH and _CUT not in self._notes:
            self._notes.append(_CUT)
        return clean_description(text[:MAX_DESCRIPTION_LENGTH])


def _catalog_layout(table: Table, options: ItemOptions, notes: list[str]) -> Layout:
    layout = find_rows(table, "items", parse_columns(options.columns, _ROLES), notes)
    if layout.header is None and not layout.given:
        return _by_position(layout)
    # In a catalog, a plain `id` is the item's, even beside an ISBN or an IMDb id.
    names, given = layout.names, layout.given
    source = recognise("items", layout.header or [])
    if (
        "item" not in (*given, *(source.columns if source else ()))
        and "id" in names
        and "itemid" not in names
    ):
        column = names.index("id")
        if not layout.is_empty(column):
            layout = layout.having("item", column)
    roles = [role for role in _ROLES if role not in layout.fields]
    by_name = not options.columns or "=" in options.columns
    layout = assign_columns(layout, "items", roles, notes, by_name=by_name)
    if not ("series" in layout.fields or "position" in given or names[:4] == _EXPORTED):
        layout = layout.having("position", None)  # Such a column is mostly a shop's sort order.
    if "item" not in layout.fields:
        raise ask_for(layout.having("title", None), "item", "no item id was found")
    if (
        len(layout.fields) == 1
        and layout.width > 1
        and not (
            given or options.attributes or ATTRIBUTES in names or VisibilityReader(layout).hiding
        )
    ):
        raise ask_for(layout, "title", "no title column was found")
    return layout


def _has_genre_flags(cells: list[str]) -> bool:
    return len(cells) == 24 and set(cells[5:]) <= {"0", "1"}


def _by_position(layout: Layout) -> Layout:
    rows, count = layout.rows, layout.width

    def numeric(column: int) -> bool:
        return 2 * sum(read_number(cells[column]) is not None for cells in rows) > len(rows)

    named_above_numbers = looks.are_numbers(layout.sample(0)[1:]) and not any(
        map(str.isdigit, rows[0][0])
    )
    if count < 2 or numeric(1) or named_above_numbers:
        title = next((k for k in range(1, count) if not numeric(k)), 0)
        if named_above_numbers:
            layout = replace(layout, header=[cell.strip() for cell in rows[0]], rows=rows[1:])
        raise InvalidInputError(
            "the file has no usual header, and does not start with an id and a title. It has "
            f"{layout.shown(range(count))}: say which is which, as in "
            + layout.option(item=0, title=title)
        )
    roles = _ROLES[: 3 if count == 3 and not numeric(2) else 2]
    return replace(layout, fields={role: Field((k,)) for k, role in enumerate(roles)})
