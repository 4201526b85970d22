"""Reading whether a catalog's row is hidden, from the columns that its plan names."""

import shlex
from collections import Counter

from app.errors import InvalidInputError
from app.files.options import ItemOptions
from app.files.plan import Plan
from app.files.values.cells import CellReader
from app.files.values.times import ZERO_TIMES
from app.files.values.words import ONLY_AS_A_VARIANT, hides, word
from app.text import quoted


class VisibilityReader:
    def __init__(self, plan: Plan[ItemOptions], cells: CellReader) -> None:
        self._plan, self._cells = plan, cells
        self._columns = [
            (column, role)
            for role in ("hidden", "published", "unpublished")
            if role in plan.fields
            for column in plan.fields[role].columns
        ]
        mappings = (mapping.rpartition("=") for mapping in plan.options.map)
        self._mapped = {word(status): state == "hidden" for status, _, state in mappings}
        self._unknown = Counter[str]()
        self.only_variants: set[str] = set()
        """The items that are for sale only as another's variant."""

    def is_hidden(self, item_id: str, row: list[str]) -> bool | None:
        """Whether any column hides the row's item; None if none of them says."""
        said = []
        for column, role in self._columns:
            text, yes_shows = self._cells.text(row[column]), role == "published"
            if self._plan.forms.get(column) == "moments":
                is_set = bool(text) and not text.startswith(ZERO_TIMES)
                said.append(is_set != yes_shows)
            elif text:
                if word(text) == ONLY_AS_A_VARIANT:
                    self.only_variants.add(item_id)
                hidden = self._mapped.get(word(text), hides(text, yes_shows=yes_shows))
                if hidden is None and role == "hidden":
                    raise InvalidInputError(f"{quoted(text)} is neither true nor false")
                if hidden is None and text.isprintable() and len(text) < 40:
                    self._unknown[text] += 1
                said.append(bool(hidden))
        return any(said) if said else None

    def notes(self) -> list[str]:
        return [
            f"the status {quoted(status)} of {rows:,} row(s) is not known, and hides nothing; if "
            f"it should, pass --map {shlex.quote(f'{status}=hidden')}"
            for status, rows in self._unknown.most_common(3)
        ]
