"""Finding the header, or that there is none, below any titles."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

from app.errors import InvalidInputError, TooLargeError
from app.files.column_names import Role, known_names, plain
from app.files.formats.cells import read_number, readable
from app.files.formats.rows import MAX_COLUMNS, Row, Table, Unparsed, width
from app.files.meaning.layout import Layout
from app.files.meaning.sources import SOURCES, recognise
from app.files.meaning.walk import TOTALS, is_decoration

_HEADER_WITHIN = 30


def find_header(table: Table, given: Mapping[Role, str], notes: list[str]) -> Layout:
    """Find the header, and return a layout in which no column has its role yet."""
    sample = [row for row in table.sample() if not is_decoration(row[1])]
    if not sample:
        raise InvalidInputError("the file is empty")
    start = _header_position(table, sample, given)
    has_header = start is not None
    if start is None:
        start = first_of_table(sample)
        has_header = "rating" in given and not _has_number(sample[start][1])
    if start:
        notes.append(f"passed over {start} title {table.unit}(s) above the table")
    number, first = sample[start]
    rows = [cells for _, cells in sample[start + has_header :] if not isinstance(cells, Unparsed)]

    if has_header:
        header = [cell.strip() for cell in first[: width(first)]]
        table = _of_width(table, len(header))
        padded = [(cells + [""] * len(header))[: len(header)] for cells in rows]
        data = [cells for cells in padded if cells != header]
        if len(data) > 1 and data[-1][0].strip().lower() in TOTALS:
            data.pop()
        return Layout(table, list(map(readable, header)), len(header), number, data, given)
    rows = rows or [[]]
    usual = Counter(map(len, rows)).most_common(1)[0][0]
    usual = max(width(cells) for cells in rows if len(cells) == usual)
    if not usual:
        raise InvalidInputError(f"{table.unit} {number}: {first[0]}")
    data = [cells[:usual] for cells in rows if len(cells) >= usual]
    return Layout(_of_width(table, usual), None, usual, number - 1, data, given)


def _of_width(table: Table, columns: int) -> Table:
    if columns > MAX_COLUMNS:
        raise TooLargeError(
            f"the file has {columns:,} columns, and the limit is {MAX_COLUMNS:,}; "
            "a matrix of ratings may have more, and is read with --wide"
        )
    return replace(table, width=columns)


def first_of_table(sample: list[Row]) -> int:
    """The position of the first row below any titles, which fill one cell, or comments."""
    for position, (_, cells) in enumerate(sample[:_HEADER_WITHIN]):
        is_title = width(cells) == 1 and not (isinstance(cells, Unparsed) or _has_number(cells))
        if not (is_title or cells[0].startswith("# ")):
            return position
    return 0


def _header_position(table: Table, sample: list[Row], given: Mapping[Role, str]) -> int | None:
    if table.named:
        return 0
    parts = (part for written in given.values() for part in re.split(r"[+|]", written))
    wanted = {plain(part) for part in parts if not part.isdecimal()} - {""}
    top = first_of_table(sample)
    scores = []
    for position, (_, cells) in enumerate(sample[:_HEADER_WITHIN]):
        if _has_number(cells):
            if position >= top and width(cells) > 2:  # The data has begun.
                break
        elif (wanted and wanted <= set(map(plain, cells))) or any(
            recognise(kind, cells) for kind in SOURCES
        ):
            return position
        elif (known := known_names(cells)) > (0 if position == top else 1):
            scores.append((known, -position))
    return -max(scores)[1] if scores else None


def _has_number(cells: list[str]) -> bool:
    return any(read_number(cell) is not None for cell in cells)
