"""A list inside a row is several rows: an order's products, a session's events, a product's SKUs.

The entries' fields become columns with dotted names, and the row's other cells repeat. Of two
lists side by side only one is made rows, since pairing each entry with each would invent data.
"""

import re
import shlex
from collections.abc import Mapping
from dataclasses import replace

from app.errors import InvalidInputError
from app.files.column_names import (
    ALL_NAMES,
    LISTS_OF_ITEMS,
    LISTS_OF_ROWS,
    NAMES,
    Role,
    last_name,
    plain,
)
from app.files.detect.header import find_header
from app.files.formats.records import Shape, learn_shape, paths_of
from app.files.formats.rows import Table
from app.files.grid import Grid
from app.files.layout import UnfoldedList
from app.files.options import Kind
from app.files.values.cells import read_list
from app.text import quoted

_ITEM_NAMES = ALL_NAMES["item"]
_MAX_DEPTH = 3
_MAX_FIELDS = 500
_MAX_SIDE_BY_SIDE = 10


class _SideBySideError(Exception):
    """A list stands beside one that was made rows, and some record has several entries in both."""

    def __init__(self, grid: Grid, column: int) -> None:
        self.grid, self.column = grid, column


def find_rows(
    table: Table, kind: Kind, given: Mapping[Role, str], notes: list[str]
) -> tuple[Grid, dict[Role, str]]:
    """Find the header, and unfold the list that holds the items, if there is one.

    If `given` names that list as the item, the roles that are returned name its entries' id.
    """
    folded, item = Grid(table, find_header(table, given, notes)), given.get("item", "")
    if item.isdecimal() and (numbered := folded.layout.find(item)):
        item = folded.layout.describe(numbered)
    left_alone: list[int] = []
    while len(left_alone) < _MAX_SIDE_BY_SIDE:
        try:
            grid = _with_lists_unfolded(folded, kind, item, left_alone)
            break
        except _SideBySideError as found:
            left_alone.append(_lesser_list(found.grid, found.column, item))
    else:
        raise InvalidInputError(
            f"a record has more than {_MAX_SIDE_BY_SIDE} lists side by side that could be made rows"
        )
    for name in grid.layout.list_names:
        notes.append(f"each entry of {quoted(name)} is a row")
        if plain(item) == plain(name):
            inner = [one for one in grid.layout.header if one.startswith(f"{name}.")]
            ids = (x for group in (*NAMES["item"], {"id"}) for x in inner if last_name(x) in group)
            given = {**given, "item": next(ids, given["item"])}
    return grid, dict(given)


def _with_lists_unfolded(grid: Grid, kind: Kind, item: str, left_alone: list[int]) -> Grid:
    for _ in range(_MAX_DEPTH if grid.layout.header else 0):
        layout = grid.layout
        passed = {*left_alone, *(one.column for one in layout.lists)}
        shapes = (
            (column, _shape(grid, column, kind, item))
            for column in range(layout.width)
            if column not in passed and _may_hold_rows(grid, column, kind, item)
        )
        column, shape = next((one for one in shapes if one[1] is not None), (0, None))
        if shape is None:
            break
        unfolded = UnfoldedList(column, tuple(paths_of(shape)))
        grid = Grid(grid.table, replace(layout, lists=(*layout.lists, unfolded)))
    return grid


def _lesser_list(grid: Grid, column: int, item: str) -> int:
    """Of two lists side by side, return the column of the one that does not hold the items."""
    layout, name = grid.layout, grid.layout.name(column)
    beside = [one for one in layout.lists if not name.startswith(f"{layout.name(one.column)}.")]
    other = (beside or layout.lists)[-1].column
    own_claim, other_claim = _claim(grid, column, item), _claim(grid, other, item)
    if own_claim == other_claim:
        raise InvalidInputError(
            f"a record has the lists {quoted(layout.name(other))} and {quoted(name)} side by side, "
            "and only one can be made rows; say which holds the items, as in --columns "
            + shlex.quote(f"item={layout.written(other)}")
        )
    return column if own_claim < other_claim else other


def _claim(grid: Grid, column: int, item: str) -> tuple[bool, bool]:
    """Rate how surely a list holds the items, by the caller's option and by its names."""
    name = grid.layout.name(column)
    fields = [one for one in grid.layout.header if one.startswith(f"{name}.")]
    names = map(last_name, [name, *fields, *_keys(grid, column)])
    return _is_asked_for(name, item), not (LISTS_OF_ITEMS | _ITEM_NAMES).isdisjoint(names)


def _keys(grid: Grid, column: int) -> set[str]:
    """The keys of the entries in a column's first lists."""
    entries = (one for row in grid.sample for one in read_list(row[column]) or ())
    return {str(key) for one in entries if isinstance(one, dict) for key in one}


def _is_asked_for(name: str, item: str) -> bool:
    parts = filter(None, re.split(r"[+|]", item))
    return any(plain(part) == plain(name) or part.startswith(f"{name}.") for part in parts)


def _may_hold_rows(grid: Grid, column: int, kind: Kind, item: str) -> bool:
    """Whether a column may be a list whose entries should become rows.

    Only its name and its first cells are looked at, so that ordinary files are not read again.
    """
    name, cells = grid.layout.name(column), [row[column] for row in grid.sample if row[column]]
    has_lists = any(read_list(cell) is not None for cell in cells)
    if kind == "items":
        return last_name(name) == "variants" and has_lists
    if last_name(name) in LISTS_OF_ITEMS | LISTS_OF_ROWS | _ITEM_NAMES or _is_asked_for(name, item):
        may_come_later = grid.table.named and not cells and last_name(name) not in _ITEM_NAMES
        return has_lists or may_come_later
    return has_lists and not _ITEM_NAMES.isdisjoint(map(plain, _keys(grid, column)))


def _shape(grid: Grid, column: int, kind: Kind, item: str) -> Shape | None:
    """Return the keys of a list's entries; None without entries, or if a row has its own item."""
    layout = grid.layout
    if kind == "items" or _is_asked_for(layout.name(column), item):
        own = set[int]()
    elif item:
        own = {*found.columns} if (found := layout.find(item)) else set()
    else:
        own = {k for k, name in enumerate(layout.header) if last_name(name) in _ITEM_NAMES}
    shape: Shape | None = None
    above_number, above = 0, ""
    for number, cells in grid.rows():
        if not (entries := read_list(cells[column])):
            continue
        if any(cells[k] and read_list(cells[k]) is None for k in own):
            return None
        # The very same cell again: it is repeated for each entry of another list.
        if number == above_number and cells[column] is above:
            if len(entries) > 1:
                raise _SideBySideError(grid, column)
            continue
        above_number, above = number, cells[column]
        shape = shape or {}
        for entry in entries:
            if isinstance(entry, dict):
                learn_shape(shape, {str(key): value for key, value in entry.items()})
        if len(shape) > _MAX_FIELDS:
            name = quoted(layout.name(column))
            raise InvalidInputError(f"the entries of {name} have over {_MAX_FIELDS} different keys")
    return shape
