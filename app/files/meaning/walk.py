"""The walk over a table's rows of data, a chunk at a time, that keeps a report's counts true."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, repeat

from app.files.formats.budget import Meter
from app.files.formats.fences import FENCE
from app.files.formats.rows import Advance, Row, Unparsed, width
from app.files.meaning.layout import Field, Layout
from app.files.meaning.report import MAX_LISTED, ReadReport

_CHUNK_CELLS = 8000
TOTALS = {"total", "totals", "total:", "grand total", "sum", "summe", "gesamt"}
_AMOUNT = re.compile(r"[^\d\s]{0,3} ?\d[\d.,\s]*+[^\d\s]{0,3}")
_RULE = re.compile(r"\s*+(:?-{3,}:?)?\s*")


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
            flat += cells[:width]
        return cls(numbers, flat, width)

    def __len__(self) -> int:
        return len(self.numbers)

    def __iter__(self) -> Iterator[Row]:
        for position, number in enumerate(self.numbers):
            yield number, self.cells[position * self.width : (position + 1) * self.width]

    def column(self, position: int) -> list[str]:
        return self.cells[position :: self.width]

    def cells_of(self, field: Field) -> list[str]:
        first, *others = field.columns
        return [field.of(row) for _, row in self] if others else self.column(first)

    def halves(self) -> tuple["Chunk", "Chunk"]:
        rows = len(self) // 2
        return (
            Chunk(self.numbers[:rows], self.cells[: rows * self.width], self.width),
            Chunk(self.numbers[rows:], self.cells[rows * self.width :], self.width),
        )


def data_chunks(layout: Layout, report: ReadReport, advance: Advance) -> Iterator[Chunk]:
    """The rows below the header that fit the layout."""
    table, size = layout.table, _CHUNK_CELLS // max(layout.width, 1) + 1

    def checked(rows: Iterable[Row]) -> Chunk:
        return Chunk.of((row for row in rows if _fits(row, layout, report)), layout.width)

    if table.plain is None:
        rows = table.rows(advance)
        while some := table.take(rows, size):
            yield checked(some)
        return
    read_lines, delimiter = table.plain
    remaining, first = islice(read_lines(advance), layout.data_after, None), layout.data_after + 1
    meter = Meter(table.budget)
    while lines := list(islice(remaining, size)):
        meter.add(max(len(lines) * layout.width, "".join(lines).count(delimiter)), "cells")
        numbers, first = range(first, first + len(lines)), first + len(lines)
        split = (line.rstrip("\r\n").split(delimiter) for line in lines)
        yield _regular(numbers, lines, delimiter, layout) or checked(
            zip(numbers, split, strict=True)
        )


def _regular(numbers: range, lines: list[str], delimiter: str, layout: Layout) -> Chunk | None:
    """Split all lines in one call, several times faster, if none needs a closer look."""
    if layout.width == 1 or set(map(str.count, lines, repeat(delimiter))) != {layout.width - 1}:
        return None
    cells = "".join(lines).replace("\r\n", "\n").replace("\r", "\n").removesuffix("\n")
    chunk = Chunk(numbers, cells.replace(delimiter, "\n").split("\n"), layout.width)
    firsts = {cell.strip() for cell in set(chunk.column(0))}
    if chunk.cells[-layout.width].strip().lower() in TOTALS:
        return None
    return None if "" in firsts or (layout.header and layout.header[0] in firsts) else chunk


def is_decoration(cells: list[str]) -> bool:
    """Whether a row is a Markdown fence, or the rule under a Markdown table's header."""
    if len(cells) == 1:
        return FENCE.fullmatch(cells[0]) is not None
    return "---" in cells[1] and all(_RULE.fullmatch(cell) for cell in cells)


def _fits(row: Row, layout: Layout, report: ReadReport) -> bool:
    """Pads a short row, and rejects a long or an unparsed one."""
    number, cells = row
    filled, unparsed = width(cells), isinstance(cells, Unparsed)
    # Files that were joined end to end repeat their header.
    if number <= layout.data_after or not filled or cells[:filled] == layout.header:
        return False
    if is_decoration(cells):
        return False
    if unparsed or filled > layout.width:
        reason = f"{filled} cells where {layout.width} are expected; is a delimiter unquoted?"
        report.read += 1
        report.reject(number, cells[0] if unparsed else reason)
        return False
    cells.extend([""] * (layout.width - len(cells)))
    if _is_total(cells, layout):
        report.read += 1
        report.unrated += 1
        if len(report.notes) < MAX_LISTED:
            report.notes.append(f"passed over the total in {layout.table.unit} {number}")
        return False
    return True


def _is_total(cells: list[str], layout: Layout) -> bool:
    """Whether a row has only numbers beside a word such as Total, and lacks a real row's fields."""
    if (first := cells[0].strip().lower()) and first not in TOTALS:
        return False
    filled = [text for cell in cells if (text := cell.strip().lower())]
    numbers = [text for text in filled if text not in TOTALS]
    needed = [layout.fields[x] for x in ("user", "item", "title", "kind") if x in layout.fields]
    is_short = len(needed) == 1 or any(not one.of(cells) for one in needed)
    return is_short and 0 < len(numbers) < len(filled) and all(map(_AMOUNT.fullmatch, numbers))
