"""A table's records: its rows below the header, without rules and footers, and with lists unfolded.

Detection and the executor both walk a file through this, so they agree on what a row is.
It strips the white space around each cell, unless the cell is a list.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, compress, islice, repeat

from app.errors import InvalidInputError
from app.files.formats.budget import Meter
from app.files.formats.fences import FENCE
from app.files.formats.records import value_at
from app.files.formats.rows import (
    SAMPLE_ROWS,
    Advance,
    Listed,
    Row,
    Table,
    Unparsed,
    as_text,
    metered,
    width,
)
from app.files.layout import Field, Layout, UnfoldedList
from app.files.values.cells import read_list
from app.text import quoted

_CHUNK_CELLS = 8000
_TOTALS = {"total", "totals", "total:", "grand total", "sum", "summe", "gesamt"}
_AMOUNT = re.compile(r"[^\d\s]{0,3} ?\d[\d.,\s]*+[^\d\s]{0,3}")
_RULE = re.compile(r"[-=+:|\s]*")
# What database shells and report writers put under a table.
_FOOTER = re.compile(
    r"(?i)\(\d+ (rows?|records?|zeilen?|lignes?|filas?)\b.*|\d+ rows? (in set|selected|affected).*"
    r"|(report )?(exported|generated|printed|downloaded)( on | at | by | from |: ).*"
    r"|page \d+ of \d+|end of (report|file|data)|©.*"
)


@dataclass(frozen=True)
class Chunk:
    """Rows of one width in one flat list, so that a column is a slice."""

    numbers: Sequence[int]
    cells: list[str]
    width: int

    @classmethod
    def of(cls, rows: Iterable[Row], width: int) -> "Chunk":
        numbers, flat = [], []
        for number, cells in rows:
            numbers.append(number)
            flat += cells
        return cls(numbers, flat, width)

    def __len__(self) -> int:
        return len(self.numbers)

    def __iter__(self) -> Iterator[Row]:
        for position, number in enumerate(self.numbers):
            yield number, self.cells[position * self.width : (position + 1) * self.width]

    def column(self, position: int) -> list[str]:
        return self.cells[position :: self.width]

    def where(self, kept: Iterable[bool]) -> "Chunk":
        return Chunk.of(compress(self, kept), self.width)


@dataclass(frozen=True)
class Grid:
    table: Table
    layout: Layout
    needed: Sequence[Field] = ()
    """The fields that every record fills. A row that has them all is no total."""
    on_other_row: Callable[[Row], None] = lambda _row: None
    """Hears of each footer, total and `Unparsed` row."""

    @cached_property
    def sample(self) -> list[list[str]]:
        """The first records."""
        return [cells for _, cells in self.table.take(self.rows(), SAMPLE_ROWS)]

    def column(self, position: int) -> Iterator[str]:
        """All of a column's cells, for which the file is read again."""
        return chain.from_iterable(chunk.column(position) for chunk in self.chunks())

    def rows(self, advance: Advance = lambda _share: None) -> Iterator[Row]:
        """The records one by one, each as wide as the layout."""
        table = replace(self.table, width=self.layout.own_width)
        rows = self._records(table.rows(advance))
        for one in self.layout.lists:
            rows = metered(_unfolded(rows, one), Meter(table.budget))
        return rows

    def chunks(self, advance: Advance = lambda _share: None) -> Iterator[Chunk]:
        """Yield the records many at a time, which is several times faster than `rows` for text."""
        table, layout = self.table, self.layout
        size = _CHUNK_CELLS // max(layout.width, 1) + 1
        if table.plain is None or layout.lists:
            rows = self.rows(advance)
            while some := table.take(rows, size):
                yield Chunk.of(some, layout.width)
            return
        read_lines, delimiter = table.plain
        remaining = islice(read_lines(advance), layout.data_after, None)
        first, meter = layout.data_after + 1, Meter(table.budget)
        while lines := list(islice(remaining, size)):
            meter.add(max(len(lines) * layout.width, "".join(lines).count(delimiter)), "cells")
            numbers = range(first, first + len(lines))
            first += len(lines)
            split = zip(numbers, (x.rstrip("\r\n").split(delimiter) for x in lines), strict=True)
            regular = self._regular(numbers, lines, delimiter)
            yield regular or Chunk.of(self._records(split), layout.width)

    def find(self, written: str, option: str) -> Field:
        """The columns that an option names, or a refusal that lists those that there are."""
        layout = self.layout
        parts = [written] if written in layout.header else re.split(r"[+|]", written)
        found = layout.find(written)
        if found is None or not all(layout.find(x) or layout.find(f"{x}+") for x in parts):
            there = self.shown(range(layout.width), 30)
            raise InvalidInputError(f"{option}: no column {quoted(written)}; the file has {there}")
        return found

    def shown(self, columns: Sequence[int], most: int = 6) -> str:
        """Columns for a message, each with a value from the file."""

        def one(column: int) -> str:
            value = next(filter(None, (cells[column] for cells in self.sample)), None)
            return f"{quoted(self.layout.name(column))} ({quoted(value) if value else 'empty'})"

        return ", ".join(map(one, columns[:most])) + (", …" if len(columns) > most else "")

    def _regular(self, numbers: range, lines: list[str], delimiter: str) -> Chunk | None:
        """Split all lines in one call, if none of them needs a closer look."""
        layout = self.layout
        if layout.width == 1 or {*map(str.count, lines, repeat(delimiter))} != {layout.width - 1}:
            return None
        text = "".join(lines).replace("\r\n", "\n").replace("\r", "\n").removesuffix("\n")
        cells = text.replace(delimiter, "\n").split("\n")
        chunk = Chunk(numbers, [*map(str.strip, cells)], layout.width)
        last = chunk.cells[-layout.width]
        has_footer = last.lower() in _TOTALS or _FOOTER.fullmatch(last)
        if has_footer or is_decoration(chunk.cells[: layout.width]):
            return None
        return chunk if {"", *layout.header[:1]}.isdisjoint(chunk.column(0)) else None

    def _records(self, rows: Iterable[Row]) -> Iterator[Row]:
        size, header = self.layout.own_width, [*(self.layout.own_header or ())]
        for number, padded in rows:
            cells = padded if isinstance(padded, Unparsed) else _stripped(padded)
            filled = width(cells)
            # Files that were joined end to end repeat their header.
            if number <= self.layout.data_after or not filled or cells[:filled] == header:
                continue
            # A shortcut for most records: no rule, footer or `Unparsed` row starts with one word.
            has_an_id = cells[0].isalnum() and cells[0].lower() not in _TOTALS
            if has_an_id and len(cells) == size:
                yield number, cells
                continue
            if is_decoration(cells):
                continue
            is_footer = filled <= 2 and _FOOTER.fullmatch(cells[0])
            if filled > size and not is_footer:
                reason = f"{filled} cells where {size} are expected; is a delimiter unquoted?"
                self.on_other_row((number, Unparsed([reason])))
            elif is_footer or isinstance(cells, Unparsed) or self._is_total(cells):
                self.on_other_row((number, cells))
            else:
                yield number, cells if len(cells) == size else (cells + [""] * size)[:size]

    def _is_total(self, cells: list[str]) -> bool:
        """Whether a row has only numbers beside a word such as Total, and lacks a needed field."""
        if (first := cells[0].lower()) and first not in _TOTALS:
            return False
        filled = {column: cell.lower() for column, cell in enumerate(cells) if cell}
        numbers = [text for text in filled.values() if text not in _TOTALS]
        is_short = len(self.needed) < 2 or any(
            filled.keys().isdisjoint(field.columns) for field in self.needed
        )
        return is_short and 0 < len(numbers) < len(filled) and all(map(_AMOUNT.fullmatch, numbers))


def is_decoration(cells: list[str]) -> bool:
    """Whether a row is a Markdown fence, or a rule such as that under a header."""
    if len(cells) == 1 and FENCE.fullmatch(cells[0]):
        return True
    start = "".join(cells[:2])
    return ("---" in start or "===" in start) and all(map(_RULE.fullmatch, cells))


def _stripped(cells: list[str]) -> list[str]:
    """Strip each cell, except a `Listed` one, which would lose its entries."""
    return [cell if isinstance(cell, Listed) else cell.strip() for cell in cells]


def _unfolded(rows: Iterable[Row], unfolded: UnfoldedList) -> Iterator[Row]:
    """Yield a row for each entry of a column of lists, with the entry's fields as new columns.

    An entry that is a plain value stays in the list's own column. An empty list gives one row.
    """
    column, paths = unfolded
    for number, cells in rows:
        entries = read_list(cells[column])
        for entry in [cells[column]] if entries is None else entries or [None]:
            is_object = isinstance(entry, dict)
            fields = [as_text(value_at(entry, path)) if is_object else "" for path in paths]
            own = "" if is_object else as_text(entry)
            yield number, _stripped([*cells[:column], own, *cells[column + 1 :], *fields])
