"""Telling which columns were not read, and how to read a likely one."""

import re
import shlex
from collections.abc import Collection

from app.files.column_names import plain
from app.files.meaning import looks
from app.files.meaning.layout import Layout
from app.text import quoted

_A_VALUE = re.compile(r"quantity|qty|hours|minutes|seconds|duration|playtime|played|plays|count$")
_AN_ATTRIBUTE = re.compile(r"price|stock|inventoryq|availab|brand|vendor|year|size|colou?r")
_MAX_NAMED = 200


def unread_columns(layout: Layout, used: Collection[int] = ()) -> list[int]:
    """Those without a role, but for the `used` ones and the lists that were made rows."""
    free = (column for column in layout.free if column not in used)
    return [k for k in free if layout.name(k) and layout.name(k) not in layout.table.lists]


def unread_note(layout: Layout, columns: list[int]) -> list[str]:
    if not columns:
        return []
    names = ", ".join(quoted(layout.name(k)) for k in columns[:_MAX_NAMED])
    advice = (
        _for_attributes(layout, columns)
        if layout.kind == "items"
        else _for_a_value(layout, columns)
    )
    return [f"not read: {names}{', …' * (len(columns) > _MAX_NAMED)}{advice}"]


def _for_a_value(layout: Layout, columns: list[int]) -> str:
    for column in _named(layout, columns, _A_VALUE) if "value" not in layout.fields else ():
        cells = [cell for cell in layout.sample(column) if cell.strip()]
        if not cells or looks.are_numbers(cells) or looks.are_durations(cells):
            name, option = quoted(layout.name(column)), layout.option(value=column)
            return f"; to weigh events by {name}, pass {option}"
    return ""


def _for_attributes(layout: Layout, columns: list[int]) -> str:
    likely = [k for k in _named(layout, columns, _AN_ATTRIBUTE) if any(layout.sample(k))][:4]
    if not likely:
        return "; to filter by some of them, name them in --attributes"
    option = shlex.quote(",".join(map(layout.written, likely)))
    return f"; to filter by some of them, name them as in --attributes {option}"


def _named(layout: Layout, columns: list[int], pattern: re.Pattern[str]) -> list[int]:
    return [column for column in columns if pattern.search(plain(layout.name(column)))]
