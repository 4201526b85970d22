"""Reading a catalog's attributes: from a column of JSON objects, and from columns of their own."""

import json
import re

from app.attributes import MAX_LIST_LENGTH, Value, clean_attributes
from app.errors import InvalidInputError
from app.files.column_names import DETAIL_ROLES
from app.files.export import ATTRIBUTES
from app.files.formats.cells import Escaping, read_literal, read_text
from app.files.formats.rows import Listed
from app.files.meaning.layout import Layout
from app.text import quoted

# Anything that would not be written back the same, such as 007 or a long barcode, stays text.
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d{1,15})?", re.ASCII)
_DRESSED_NUMBER = re.compile(r"[$€£¥] ?\d[\d.,\s]*|\d[\d.]*+([,\s]\d[\d.,\s]*|[\d.,\s]*[$€£¥])")
_FLAGS = {"true": True, "false": False}


class AttributeReader:
    def __init__(
        self, layout: Layout, wanted: str | None, escaping: Escaping, notes: list[str]
    ) -> None:
        self._escaping, self._objects = escaping, None
        free = [column for column in layout.free if layout.header and layout.name(column)]
        for column in free:
            cells = [cell for cell in layout.sample(column) if cell.strip()]
            if layout.name(column) == ATTRIBUTES and all(map(_is_flat, cells)):
                self._objects = column
        others = [column for column in free if column != self._objects]
        details = [layout.column(role) for role in DETAIL_ROLES if role in layout.fields]
        chosen = (
            sorted(others + details)
            if wanted == "*"
            else [_find(layout, one) for one in wanted.split(",")]
            if wanted
            else []
        )
        self.columns = {layout.name(one).removeprefix(f"{ATTRIBUTES}."): one for one in chosen}
        for column in chosen:
            for cell in filter(_DRESSED_NUMBER.fullmatch, layout.sample(column)):
                notes.append(
                    f"{quoted(layout.name(column))} holds {quoted(cell)}, which is kept as text, "
                    "so < and > will not find it; write numbers as 1200.5"
                )
                break
        if others and not wanted:
            names = ", ".join(quoted(layout.name(one)) for one in others[:6]) + ", …" * (
                len(others) > 6
            )
            notes.append(f"not read: {names}; to filter by some of them, name them in --attributes")

    def __call__(self, cells: list[str]) -> dict[str, Value | None]:
        """None for a blank cell."""
        given: dict[str, object] = {}
        if self._objects is not None and (text := read_text(cells[self._objects], "none")):
            if not isinstance(found := read_literal(text), dict):
                raise InvalidInputError(f"the attributes {quoted(text)} are no JSON object")
            given = {str(name): value for name, value in found.items()}
        for name, column in self.columns.items():
            text = read_text(cells[column], self._escaping)
            if isinstance(cells[column], Listed):
                given[name] = [_typed(one) for one in text.split("|")]
            elif text.startswith("[") and _is_flat_list(listed := read_literal(text)):
                given[name] = listed
            else:
                given[name] = _typed(text)
        return dict.fromkeys(given) | clean_attributes(given)


def _typed(text: str) -> object:
    return json.loads(text) if _PLAIN_NUMBER.fullmatch(text) else _FLAGS.get(text.lower(), text)


def _is_flat_list(found: object) -> bool:
    if not isinstance(found, list) or len(found) > MAX_LIST_LENGTH:
        return False
    return all(isinstance(one, str | int | float) for one in found)


def _is_flat(cell: str) -> bool:
    found = read_literal(cell)
    return isinstance(found, dict) and all(
        _is_flat_list(one) or not isinstance(one, dict | list) for one in found.values()
    )


def _find(layout: Layout, written: str) -> int:
    if (found := layout.find(written.strip())) is None:
        there = layout.shown(range(layout.width), 30)
        raise InvalidInputError(f"--attributes: no column {quoted(written)}; the file has {there}")
    return found.columns[0]
