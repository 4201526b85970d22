"""A list inside a row is several rows: an order's products, a session's events, a product's SKUs.

The entries' fields become columns with dotted names, and the row's other cells repeat. Of two
lists side by side only one is made rows, since pairing each entry with each would invent data.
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
_MAX_SIDE_BY_SIDE = 10


class _SideBySideError(Exception):
    """A list stands beside one that was made rows, and some record has several entries in both."""

    def __init__(self, layout: Layout, column: int) -> None:
        self.layout, self.column = layout, column


def find_rows(table: Table, kind: Kind, given: Mapping[Role, str], notes: list[str]) -> Layout:
    """`find_header`, and then a row for each entry of the list that holds the items, if any."""
    plain_layout = find_header(table, given, notes)
    left_alone: list[str] = []
    while len(left_alone) < _MAX_SIDE_BY_SIDE:
        try:
            layout = _with_lists_expanded(plain_layout, kind, left_alone)
        except _SideBySideError as found:
            left_alone.append(_lesser_list(found.layout, found.column))
        else:
            notes += [f"each entry of {quoted(name)} is a row" for name in layout.table.lists]
            return layout
    raise InvalidInputError(
        f"a record has more than {_MAX_SIDE_BY_SIDE} lists side by side that could be made rows"
    )


def _with_lists_expanded(layout: Layout, kind: Kind, left_alone: list[str]) -> Layout:
    for _ in range(_MAX_DEPTH if layout.header else 0):
        item_columns = _item_columns(layout)
        learnt = (
            (k, _shape(layout, k, kind, item_columns))
            for k in range(layout.width)
            if layout.name(k) not in left_alone and _may_hold_rows(layout, k, kind)
        )
        column, shape = next((one for one in learnt if one[1] is not None), (0, None))
        if shape is None:
            break
        layout = _expanded(layout, column, shape)
    return layout


def _lesser_list(layout: Layout, column: int) -> str:
    """Of a list and the expanded one beside it, name the one that does not hold the items."""
    header, name = layout.header or [], layout.name(column)
    beside = [one for one in layout.table.lists if not name.startswith(f"{one}.")]
    other = (beside or layout.table.lists)[-1]
    own_claim, other_claim = _claim(layout, column), _claim(layout, header.index(other))
    if own_claim == other_claim:
        raise InvalidInputError(
            f"a record has the lists {quoted(other)} and {quoted(name)} side by side, and only "
            "one can be made rows; say which holds the items, as in "
            + layout.option(item=header.index(other))
        )
    return name if own_claim < other_claim else other


def _claim(layout: Layout, column: int) -> tuple[bool, bool]:
    """How surely a list holds the items: it is asked for, or it or a field is named for them."""
    name = layout.name(column)
    fields = [one for one in layout.header or [] if one.startswith(f"{name}.")]
    for cell in set(layout.sample(column)):
        entries = _entries(cell) or []
        fields += {str(key) for entry in entries if isinstance(entry, dict) for key in entry}
    is_named = not (OF_ITEMS | _ITEM_NAMES).isdisjoint(map(_last, [name, *fields]))
    return _is_asked_for(layout, column), is_named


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


def _item_columns(layout: Layout) -> list[int]:
    if "item" in layout.given:
        found = layout.find(layout.given["item"])
        return list(found.columns) if found else []
    return [k for k in range(layout.width) if _last(layout.name(k)) in _ITEM_NAMES]


def _shape(layout: Layout, column: int, kind: Kind, item_columns: list[int]) -> Shape | None:
    """The keys of the entries; None without any, or if a row has its own item beside them."""
    own = [k for k in item_columns if k != column]
    if kind == "items" or _is_asked_for(layout, column):
        own = []
    shape: Shape | None = None
    above_number, above = 0, ""
    for number, cells in _data(layout, lambda _share: None):
        if not isinstance(cells, Unparsed) and (entries := _entries(cells[column])):
            if any(cells[k].strip() and _entries(cells[k]) is None for k in own):
                return None
            # The very same cell again: it is repeated for each entry of another list.
            if number == above_number and cells[column] is above:
                if len(entries) > 1:
                    raise _SideBySideError(layout, column)
                continue
            above_number, above = number, cells[column]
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
    for number, cells in layout.table.rows(advance):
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
