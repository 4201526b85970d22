"""Reading a cell of tags: `a|b`, `a, b`, or a list as JSON, Python or PostgreSQL prints it."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from itertools import chain

from app.files.formats.cells import Escaping, read_literal, read_text
from app.files.formats.rows import Listed, names_in
from app.files.meaning.layout import Layout
from app.text import TAG_SEPARATOR

_NO_TAGS = ("(no genres listed)", "\\N")
_ONE_TAG = re.compile(r"tag|category(l\d)?")
_SQL_ARRAY = re.compile(r'\{(("[^"]*"|[^",{}:]*)(,("[^"]*"|[^",{}:]+))*)\}')


class TagReader:
    """Splits cells into tags; at commas only if the column has no other separator."""

    def __init__(self, layout: Layout, column: int, escaping: Escaping) -> None:
        self._layout, self._column, self._escaping = layout, column, escaping
        self._name = layout.names[column] if layout.header else ""

    def __call__(self, cells: list[str]) -> Iterator[str]:
        cell = cells[self._column]
        text = read_text(cell, self._escaping)
        if isinstance(cell, Listed) or self._escaping == "export":
            return iter(text.split(TAG_SEPARATOR))
        if text in _NO_TAGS:
            return iter(())
        if text.startswith(("[", "{")) and (listed := _as_list(text)) is not None:
            return (tag for name in listed for tag in name.split(TAG_SEPARATOR))
        by_commas = "," in text and TAG_SEPARATOR not in text and self._has_commas_between
        return iter(text.split("," if by_commas else TAG_SEPARATOR))

    @cached_property
    def _has_commas_between(self) -> bool:
        if "genre" in self._name:
            return True
        if _ONE_TAG.fullmatch(self._name):
            return False
        cells = Counter(filter(str.strip, self._layout.whole(self._column)))
        if any(TAG_SEPARATOR in cell for cell in cells):
            return False
        # A rare comma is more likely a name's, unless what it separates is a tag elsewhere too.
        uses = Counter(chain.from_iterable(map(_between_commas, cells)))
        listed = chain.from_iterable(_between_commas(cell) for cell in cells if "," in cell)
        recurs = Counter(uses[part] > 1 for part in listed)
        listing = sum(count for cell, count in cells.items() if "," in cell)
        return 10 * listing >= cells.total() or recurs[True] >= recurs[False]


def _between_commas(cell: str) -> Iterator[str]:
    return map(str.strip, cell.split(","))


def _as_list(text: str) -> list[str] | None:
    value = read_literal(text)
    if isinstance(value, list | dict):
        return list(names_in(value))
    if array := _SQL_ARRAY.fullmatch(text):
        return [one.strip('"') for one in re.findall(r'"[^"]*"|[^",]+', array[1])]
    return None
