"""A list inside a row is several rows: an order's products, a session's events, a product's SKUs.

The entries' fields become columns with dotted names, and the row's other cells repeat.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from app.errors import InvalidInputError
from app.files.column_names import NAMES, Role, plain
from app.files.formats.cells import read_literal
from app.files.formats.records import Shape, learn_shape, paths_of, value_at
from app.files.formats.rows import Advance, Listed, Row, Table, Unparsed, as_text, width
from app.files.meaning.header import find_header
from app.files.meaning.layout import Layout
from app.files.options import Kind
from app.text import quoted

OF_ITEMS = {"items", "products", "itemids", "productids", "skus", "movies", "books", "tracks"}
"""Names of lists whose entries, or whose entries' `id`, are items."""
_OF_ROWS = {"lineitems", "lines", "orderlines", "events", "entries", "orders", "ratings", "reviews"}
_ITEM_NAMES = set[str]().union(*NAMES["item"])
_MAX_DEPTH = 3
_MAX_FIELDS = 500


def find_rows(table: Table, kind: Kind, given: Mapping[Role, str], notes: list[str]) -> Layout:
    """`find_header`, and then a row for each entry of the list that holds the items, if any."""
    layout = find_header(table, given, notes)
    for _ in range(_MAX_DEPTH if layout.header else 0):
        learnt = (
            (k, _shape(layout, k, kind))
            for k in range(layout.width)
            if _may_hold_rows(layout, k, kind)
        )
        column, shape = next((one for one in learnt if one[1] is not None), (0, None))
        if shape is None:
            break
        notes.append(f"each entry of {quoted(layout.name(column))} is a row")
        layout = _expanded(layout, column, shape)
    return layout


def _entries(cell: str) -> list[object] | None:
    """A list as its format had it, or as JSON in a text cell."""
    if isinstance(cell, Listed):
        return cell.entries
    found = read_literal(cell) if cell.startswith("[") else None
    return found if isinstance(found, list) else None


def _last(name: str) -> str:
    return plain(name.rpartition(".")[2])


def _is_asked_for(layout: Layout, column: int) -> bool:
    name, parts = layout.name(column), re.split(r"[+|]", layout.given.get("item", ""))
    return any(plain(part) == plain(name) or part.startswith(f"{name}.") for part in parts if part)


def _may_hold_rows(layout: Layout, column: int, kind: Kind) -> bool:
    """By its name or its first cells, which costs other files no further reading."""
    name, cells = _last(layout.name(column)), [cell for cell in layout.sample(column) if cell]
    if layout.name(column) in layout.table.lists:
        return False
    lists = [found for cell in cells if (found := _entries(cell)) is not None]
    if kind == "items":
        return name == "variants" and bool(lists)
    if name in OF_ITEMS | _OF_ROWS | _ITEM_NAMES or _is_asked_for(layout, column):
        return bool(lists) or (layout.table.named and not cells and name not in _ITEM_NAMES)
    keys = (key for found in lists for one in found if isinstance(one, dict) for key in one)
    return not _ITEM_NAMES.isdisjoint(plain(str(key)) for key in keys)


def _shape(layout: Layout, column: int, kind: Kind) -> Shape | None:
    """The keys of the entries; None without any, or if a row has its own item beside them."""
    own = [k for k in range(layout.width) if k != column and _last(layout.name(k)) in _ITEM_NAMES]
    if "item" in layout.given:
        found = layout.find(layout.given["item"])
        own = [k for k in found.columns if k != column] if found else []
    if kind == "items" or _is_asked_for(layout, column):
        own = []
    shape: Shape | None = None
    for _, cells in _data(layout, lambda _share: None):
        if not isinstance(cells, Unparsed) and (entries := _entries(cells[column])):
            if any(cells[k].strip() and _entries(cells[k]) is None for k in own):
                return None
            shape = shape or {}
            for entry in entries:
                if isinstance(entry, dict):
                    learn_shape(shape, {str(key): value for key, value in entry.items()})
            if len(shape) > _MAX_FIELDS:
                name = quoted(layout.name(column))
                raise InvalidInputError(
                    f"the entries of {name} have over {_MAX_FIELDS} different keys"
                )
    return shape


def _data(layout: Layout, advance: Advance) -> Iterator[Row]:
    """The rows below the header, each as wide as it."""
    for number, cells in layout.table.read(advance):
        if number <= layout.data_after or cells == layout.header or not width(cells):
            continue
        if width(cells) > layout.width:
            cells = Unparsed([f"{width(cells)} cells where {layout.width} are expected"])
        yield (
            number,
            cells if isinstance(cells, Unparsed) else (cells + [""] * layout.width)[: layout.width],
        )


def _expanded(layout: Layout, column: int, shape: Shape) -> Layout:
    """The list's own column keeps an entry that is a plain value. An empty list gives one row."""
    name, paths = layout.name(column), list(paths_of(shape))
    inner = [".".join(filter(None, (name, *path))) for path in paths]

    def read(advance: Advance) -> Iterator[Row]:
        yield 0, [*(layout.header or []), *inner]
        for number, cells in _data(layout, advance):
            if isinstance(cells, Unparsed):
                yield number, cells
                continue
            entries = _entries(cells[column])
            for entry in [cells[column]] if entries is None else entries or [None]:
                is_object = isinstance(entry, dict)
                fields = [as_text(value_at(entry, path)) if is_object else "" for path in paths]
                own = "" if is_object else as_text(entry)
                yield number, [*cells[:column], own, *cells[column + 1 :], *fields]

    given = dict(layout.given)
    if paths and plain(given.get("item", "")) == plain(name):
        ids = (one for group in (*NAMES["item"], {"id"}) for one in inner if _last(one) in group)
        given["item"] = next(ids, given["item"])
    table = replace(
        layout.table, read=read, named=True, plain=None, lists=(*layout.table.lists, name)
    )
    return find_header(table, given, [])
