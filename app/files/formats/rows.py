"""What every format is turned into: numbered rows of text cells."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date

from app.files.formats.budget import Budget, Meter

Row = tuple[int, list[str]]
Advance = Callable[[float], None]
"""Hears the share of the file that has been read."""

SAMPLE_ROWS = 200
PROGRESS_ROWS = 20_000
MAX_COLUMNS = 20_000
MAX_ROW = 2**22
"""The characters of a row that spans lines, or of one tag or text in XML."""
_BATCH_MEMORY = 128 * 2**20
_NAME_KEYS = ("name", "title", "label", "tag", "genre", "value", "text", "description")


class Unparsed(list[str]):
    """Stands for a row that its format could not read, and holds just the reason."""


class Listed(str):
    """A cell that was a list in its format, joined by `|`: any comma in it is part of an entry."""

    entries: list[object]


@dataclass(frozen=True)
class Table:
    """A file that can be read from the top as often as needed."""

    format: str
    unit: str
    read: Callable[[Advance], Iterator[Row]]
    """The format's reader. Call `rows`, which holds it to the budget."""
    budget: Budget
    encoding: str | None = None
    named: bool = False
    """Whether the format itself says that the first row holds the columns' names."""
    plain: tuple[Callable[[Advance], Iterator[str]], str] | None = None
    """If each row is just a line split at a delimiter: its lines' reader, and that delimiter."""
    choices: Mapping[str, str] = field(default_factory=dict)
    """The options that were chosen in opening it, such as its delimiter or its sheet."""
    width: int = 0
    """The number of cells to which short rows will be padded, once the header is known."""

    def rows(self, advance: Advance = lambda _share: None) -> Iterator[Row]:
        return metered(self.read(advance), Meter(self.budget), self.width)

    def sample(self) -> list[Row]:
        """The first rows that are not blank."""
        return self.take((row for row in self.rows() if width(row[1])), SAMPLE_ROWS)

    def take(self, rows: Iterator[Row], count: int) -> list[Row]:
        """The next `count` of this table's rows, or fewer if they are very large."""
        taken, budget = [], self.budget
        full = budget.memory + _BATCH_MEMORY
        for row in rows:
            taken.append(row)
            if len(taken) == count or (budget.memory > full and len(taken) > 1):
                break
        return taken


def metered(rows: Iterable[Row], meter: Meter, padded_to: int = 0) -> Iterator[Row]:
    """Count rows as they pass, many small ones at a time, and drop those without a cell."""
    count = cells = characters = 0
    for row in rows:
        count += 1
        if own := row[1]:
            cells += max(len(own), padded_to)
            characters += sum(map(len, own))
        if count + cells > 2000 or characters > 100_000:
            meter.add(count, "rows")
            meter.add(cells, "cells")
            meter.add(characters, "characters")
            count = cells = characters = 0
        if own:
            yield row


def width(cells: list[str]) -> int:
    """The number of cells, without the blank ones at the end."""
    count = len(cells)
    while count and not cells[count - 1].strip().strip("\x1a\ufeff"):
        count -= 1
    return count


class Numeral(str):
    """A JSON number as it was written, so that a long id loses no digit."""

    __slots__ = ()


def as_text(value: object) -> str:
    """A typed cell as a text file would have it. Whole numbers lose `.0`, so they work as ids."""
    match value:
        case str():
            return str(value)
        case None:
            return ""
        case bool():
            return str(value).lower()
        case float() if value.is_integer():
            return str(int(value))
        case date():
            return value.isoformat()
        case bytes():
            return value.decode(errors="surrogateescape")
        case list():
            listed = Listed("|".join(names_in(value)))
            listed.entries = value
            return listed
        case dict():
            typed = {key: _typed(inner) for key, inner in value.items()}
            return json.dumps(typed, ensure_ascii=False, default=str)
    return str(value)


def _typed(value: object) -> object:
    if isinstance(value, list):
        return [_typed(one) for one in value]
    return json.loads(value) if isinstance(value, Numeral) and len(value) < 100 else value


def names_in(value: object) -> Iterator[str]:
    """The entries of nested lists. An object stands for its name, or else for its lists."""
    if isinstance(value, dict):
        keys = {str(key).lower(): inner for key, inner in value.items()}
        named = [keys[key] for key in _NAME_KEYS if isinstance(keys.get(key), str)][:1]
        texts = [one for one in keys.values() if isinstance(one, str) and not one.isdigit()]
        value = named or [one for one in keys.values() if isinstance(one, list | dict)] or texts[:1]
    if isinstance(value, list | tuple):
        for inner in value:
            yield from names_in(inner)
    else:
        yield as_text(value)
