"""Reading a catalog's attributes: from a column of JSON objects, and from columns of their own."""

from collections.abc import Iterable

from app.attributes import Value, clean_attributes
from app.errors import InvalidInputError
from app.files.formats.cells import read_literal
from app.files.formats.rows import Listed
from app.files.options import ItemOptions
from app.files.plan import Plan
from app.files.values.attributes import column_values, is_flat_list, plainly_typed
from app.files.values.cells import CellReader, read_list
from app.text import TAG_SEPARATOR, quoted

GivenAttributes = dict[str, Value | None]
"""Only the names that the file has; None where its cell is blank."""


class AttributeReader:
    def __init__(self, plan: Plan[ItemOptions], cells: CellReader) -> None:
        self._plan, self._cells = plan, cells
        self._objects = [column for column, form in plan.forms.items() if form == "objects"]

    def __call__(self, row: list[str]) -> GivenAttributes:
        """A row's attributes. A column's single value is text until `settle`."""
        given: dict[str, object] = {}
        for text in filter(None, (self._cells.text(row[column]) for column in self._objects)):
            if not isinstance(found := read_literal(text), dict):
                raise InvalidInputError(f"the attributes {quoted(text)} are no JSON object")
            given |= {str(name): value for name, value in found.items()}
        for name, column in self._plan.attributes.items():
            given[name] = self._value(row[column])
        return dict.fromkeys(given) | clean_attributes(given) if given else {}

    def settle(self, attributes: Iterable[GivenAttributes], notes: list[str]) -> None:
        """Type the text of all items in place, now that each whole column is known."""
        listed = list(attributes)
        for name in self._plan.attributes:
            texts = [(one, text) for one in listed if isinstance(text := one.get(name), str)]
            distinct = dict.fromkeys(text for _, text in texts)
            values = column_values(name, distinct, self._plan.options, notes)
            for one, text in texts:
                one[name] = values[text]

    def _value(self, cell: str) -> object:
        text = self._cells.text(cell)
        if isinstance(cell, Listed):
            return [plainly_typed(one) for one in text.split(TAG_SEPARATOR)]
        if not text.startswith(("[", "{")) or not is_flat_list(listed := read_list(text)):
            return text
        # PostgreSQL's arrays, unlike JSON's, do not tell numbers from text.
        return [plainly_typed(str(one)) for one in listed or ()] if text[0] == "{" else listed
