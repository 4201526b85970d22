"""Reading a catalog's attributes: from a column of JSON objects, and from columns of their own."""

from collections.abc import Iterable

from app.attributes import MAX_LIST_LENGTH, Value, clean_attributes
from app.errors import InvalidInputError
from app.files.column_names import DETAIL_ROLES
from app.files.export import ATTRIBUTES
from app.files.formats.cells import Escaping, read_literal, read_text
from app.files.formats.rows import Listed
from app.files.meaning.attribute_types import column_values, plainly_typed
from app.files.meaning.layout import Layout
from app.files.options import DateOrder
from app.text import quoted


class AttributeReader:
    def __init__(self, layout: Layout, wanted: str | None, escaping: Escaping) -> None:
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
        self.columns = {
            layout.name(one).removeprefix(f"{ATTRIBUTES}.").removeprefix("g:"): one
            for one in chosen
        }
        self.used = {*chosen, *([] if self._objects is None else [self._objects])}

    def __call__(self, cells: list[str]) -> dict[str, Value | None]:
        """None for a blank cell. A column's single value is text until `settle`."""
        given: dict[str, object] = {}
        if self._objects is not None and (text := read_text(cells[self._objects], "none")):
            if not isinstance(found := read_literal(text), dict):
                raise InvalidInputError(f"the attributes {quoted(text)} are no JSON object")
            given = {str(name): value for name, value in found.items()}
        for name, column in self.columns.items():
            text = read_text(cells[column], self._escaping)
            if isinstance(cells[column], Listed):
                given[name] = [plainly_typed(one) for one in text.split("|")]
            elif text.startswith("[") and _is_flat_list(listed := read_literal(text)):
                given[name] = listed
            else:
                given[name] = text
        return dict.fromkeys(given) | clean_attributes(given)

    def settle(
        self,
        attributes: Iterable[dict[str, Value | None]],
        order: DateOrder | None,
        notes: list[str],
    ) -> None:
        """Type the text of all items in place, now that each whole column is known."""
        listed = list(attributes)
        for name in self.columns:
            texts = [(one, text) for one in listed if isinstance(text := one.get(name), str)]
            values = column_values(name, dict.fromkeys(text for _, text in texts), order, notes)
            for one, text in texts:
                one[name] = values[text]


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
