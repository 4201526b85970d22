"""Finding the header, or that there is none, below any titles."""

import re
from collections import Counter
from collections.abc import Mapping

from app.errors import InvalidInputError, TooLargeError
from app.files.column_names import Role, known_names, plain
from app.files.detect.sources import SOURCES, recognise
from app.files.formats.cells import read_number, readable
from app.files.formats.rows import MAX_COLUMNS, Row, Table, Unparsed, width
from app.files.grid import is_decoration
from app.files.layout import Layout
from app.files.values.times import is_a_date

_SQL = re.compile(r"(?i)(insert\s+into|create\s+table|drop\s+table)\s")
_A_NAME = re.compile(r"\s*[^\W\d]\D+")
_HEADER_WITHIN = 30


def find_header(table: Table, given: Mapping[Role, str], notes: list[str]) -> Layout:
    sample = [row for row in table.sample() if not is_decoration(row[1])]
    if not sample:
        raise InvalidInputError("the file is empty")
    if not given:
        _check_that_it_is_a_table(table, sample)
    start = _header_position(table, sample, given)
    has_header = start is not None
    if start is None:
        start = first_of_table(sample)
        first, *below = (cells for _, cells in sample[start:])
        has_header = not _has_number(first) and ("rating" in given or _heads_numbers(first, below))
    if start:
        notes.append(f"passed over {start} title {table.unit}(s) above the table")
    number, first = sample[start]
    if has_header:
        header = tuple(readable(cell.strip()) for cell in first[: width(first)])
        layout = Layout(header, len(header), number)
    else:
        rows = [cells for _, cells in sample[start:] if not isinstance(cells, Unparsed)]
        if not rows:
            raise InvalidInputError(f"{table.unit} {number}: {first[0]}")
        usual = Counter(map(len, rows)).most_common(1)[0][0]
        layout = Layout(None, max(width(row) for row in rows if len(row) == usual), number - 1)
    if layout.width > MAX_COLUMNS:
        raise TooLargeError(
            f"the file has {layout.width:,} columns, and the limit is {MAX_COLUMNS:,}; "
            "a matrix of ratings may have more, and is read with --wide"
        )
    return layout


def _check_that_it_is_a_table(table: Table, sample: list[Row]) -> None:
    """Refuse prose and the like, whose first words would otherwise become ids."""
    rows = [cells for _, cells in sample[first_of_table(sample) :]]
    if table.named or table.unit != "line" or any(isinstance(row, Unparsed) for row in rows):
        return
    if any(_SQL.match(" ".join(row[:3])) for _, row in sample):
        raise InvalidInputError("this is an SQL script, not a table; export the table as CSV")
    if any(known_names(row) > 1 and width(row) == width(rows[-1]) for row in rows):
        return
    if table.choices.get("delimiter") == " ":
        is_regular = 2 * Counter(map(len, rows)).most_common(1)[0][1] > len(rows)
        is_prose = not is_regular or (len(rows[0]) > 4 and not _has_number(rows[-1]))
    else:
        has_sentences = any(len(cell.split()) > 4 for row in rows for cell in row)
        has_codes = 2 * sum(any(len(x.split()) == 1 for x in row) for row in rows) > len(rows)
        is_prose = has_sentences and not has_codes
    if is_prose:
        raise InvalidInputError(
            "this does not look like a table: it has no usual header, and no column of ids. "
            "If it is one, name its --delimiter and its --columns"
        )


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


def _heads_numbers(first: list[str], below: list[list[str]]) -> bool:
    """Whether a row of words stands above a column of numbers or dates, as a header does."""
    if isinstance(first, Unparsed) or not all(map(_A_NAME.fullmatch, first)):
        return False
    columns = zip(*(row for row in below if len(row) == len(first)), strict=True)
    return any(all(read_number(x) is not None or is_a_date(x) for x in one) for one in columns)


def _has_number(cells: list[str]) -> bool:
    return any(read_number(cell) is not None for cell in cells)
