"""Telling which columns a plan does not read, and how to read a likely one."""

import re
import shlex
from collections.abc import Collection
from typing import Any

from app.files.detect import looks
from app.files.detect.draft import Draft
from app.text import quoted

_A_VALUE = re.compile(r"quantity|qty|hours|minutes|seconds|duration|playtime|played|plays|count$")
_AN_ATTRIBUTE = re.compile(r"price|stock|inventoryq|availab|brand|vendor|year|size|colou?r")
_MAX_NAMED = 200


def unread_columns(draft: Draft[Any], used: Collection[int] = ()) -> list[int]:
    """The named columns that nothing is taken from. Of a quantity, only the sign is read."""
    fields = (one for role, one in draft.fields.items() if role != "quantity")
    read = {
        *used,
        *(column for one in fields for column in one.columns),
        *(one.column for one in draft.layout.lists),
        *draft.columns_in([*draft.options.only, *draft.options.skip]),
    }
    return [k for k in range(draft.layout.width) if k not in read and draft.layout.name(k)]


def unread_note(draft: Draft[Any], columns: list[int]) -> str | None:
    if not columns:
        return None
    names = ", ".join(quoted(draft.layout.name(k)) for k in columns[:_MAX_NAMED])
    more = ", …" if len(columns) > _MAX_NAMED else ""
    advise = _for_attributes if draft.kind == "items" else _for_a_value
    return f"not read: {names}{more}{advise(draft, columns)}"


def _for_a_value(draft: Draft[Any], columns: list[int]) -> str:
    for column in columns if "value" not in draft.fields else ():
        if _A_VALUE.search(draft.layout.names[column]):
            cells = draft.sample(column)
            if not any(cells) or looks.are_numbers(cells) or looks.are_durations(cells):
                name, option = quoted(draft.layout.name(column)), draft.option(value=column)
                return f"; to weigh events by {name}, pass {option}"
    return ""


def _for_attributes(draft: Draft[Any], columns: list[int]) -> str:
    named = (k for k in columns if _AN_ATTRIBUTE.search(draft.layout.names[k]))
    likely = [column for column in named if any(draft.sample(column))][:4]
    if not likely:
        return "; to filter by some of them, name them in --attributes"
    option = shlex.quote(",".join(map(draft.layout.written, likely)))
    return f"; to filter by some of them, name them as in --attributes {option}"
