"""Text with one row per line: CSV, TSV, `;`, `|`, `::` and spaces."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice, repeat
from pathlib import Path

from app.errors import InvalidInputError, TooLargeError
from app.files.column_names import known_names
from app.files.formats.budget import Budget
from app.files.formats.encoding import MAX_LINE, read_lines
from app.files.formats.rows import MAX_ROW, SAMPLE_ROWS, Advance, Row, Table, Unparsed

_FORMATS = {
    "::": "::-separated",
    "\t": "TSV",
    ";": "CSV with ;",
    ",": "CSV",
    "|": "|-separated",
    " ": "space-separated",
}
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*')
_PADDED_QUOTE = re.compile(r'" +(?=[,;\t|]|[\r\n]*$)')

# The csv module has one limit for the whole process, by default 131,072 characters.
csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))


def delimited_table(path: Path, encoding: str, delimiter: str | None, budget: Budget) -> Table:
    head = _first_lines(path, encoding)
    hint = _EXCEL_HINT.fullmatch(head[0]) if head else None
    separator = delimiter or (hint[1] if hint else max(_FORMATS, key=lambda one: _fit(head, one)))
    quoted = _has_quotes(path)

    def read(advance: Advance) -> Iterator[Row]:
        rows = _split(read_lines(path, encoding, advance), separator, quoted)
        return islice(rows, 1, None) if hint else rows

    simple = separator != " " and not hint and (separator == "::" or not quoted)
    plain = (partial(read_lines, path, encoding), separator) if simple else None
    name = _FORMATS.get(separator, f"{separator}-separated")
    choices = {} if separator == "," else {"delimiter": separator}
    return Table(name, "line", read, budget, encoding, plain=plain, choices=choices)


def _first_lines(path: Path, encoding: str) -> list[str]:
    """The lines that the delimiter is chosen by; fewer if they are very long."""
    head, characters = [], 0
    with path.open(encoding=encoding, errors="surrogateescape", newline="") as file:
        for line in islice(filter(str.strip, file), SAMPLE_ROWS):
            characters += len(line)
            if characters > MAX_ROW:
                break
            head.append(line)
    return head


def _fit(head: list[str], delimiter: str) -> tuple[int, bool, float, int]:
    """How well a delimiter fits: by known names in the header, then by regular row lengths.

    Of two that are equally regular, the one that comes first in the rows wins: rows start with an
    id, which holds neither.
    """
    rows: list[list[str]] = []
    try:
        rows.extend(cells for _, cells in _split(head, delimiter))
    except InvalidInputError:  # The sample may end inside a quoted cell.
        rows.append([])
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    if not widths:
        return 0, False, 0.01 * (delimiter == ","), 0
    count = max(widths.values())
    regularity = round(count / len(rows), 1)
    if delimiter == " ":  # Titles and names hold spaces: these win only where nothing else fits.
        return 0, False, regularity, 0
    names = max(known_names(cells) for cells in rows[:20])
    return names if names > 1 else 0, regularity >= 0.5, regularity, -len("".join(rows[-1][:1]))


def _has_quotes(path: Path) -> bool:
    with path.open("rb") as file:
        return any(b'"' in piece for piece in iter(partial(file.read, 2**20), b""))


def _split(lines: Iterable[str], delimiter: str, quoted: bool = True) -> Iterator[Row]:
    if delimiter == "::" or not quoted:  # Twice as fast as the csv module, with nothing to unquote.
        bare = map(str.rstrip, lines, repeat("\r\n"))
        return enumerate(map(str.split, bare, repeat(None if delimiter == " " else delimiter)), 1)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return _unwrapped(_parse(iter(lines), delimiter), delimiter)


def _unwrapped(rows: Iterator[Row], delimiter: str) -> Iterator[Row]:
    """Split rows that a spreadsheet, expecting another delimiter, saved as one quoted cell."""
    usual = None
    for number, cells in rows:
        if len(cells) == 1 and delimiter in cells[0] and not isinstance(cells, Unparsed):
            inner = _salvage(cells[0], delimiter, csv.Error())
            if len(inner) == usual or (usual is None and known_names(inner) > 1):
                cells = inner
        if len(cells) > (usual or 1) and (usual is None or known_names(cells) > 1):
            usual = len(cells)
        yield number, cells


def _parse(lines: Iterator[str], delimiter: str) -> Iterator[Row]:
    latest, characters = "", 0

    def remembered() -> Iterator[str]:
        nonlocal latest, characters
        for latest in lines:
            characters += len(latest)
            if characters > MAX_ROW:
                raise TooLargeError(
                    f"line {done + 1}: the row is longer than the limit of {MAX_ROW:,} characters"
                )
            yield latest

    reader = csv.reader(remembered(), delimiter=delimiter, skipinitialspace=True, strict=True)
    done = 0
    while True:
        try:
            for cells in reader:
                yield done + 1, cells
                done, characters = reader.line_num, 0
            return
        except csv.Error as error:
            # Past its own line, a quote may have swallowed any number of good rows.
            if reader.line_num > done + 1:
                reason = "a quote is never closed"
                if "field limit" in str(error):
                    reason += f", or its cell is longer than the limit of {MAX_LINE:,} characters"
                raise InvalidInputError(f"line {done + 1}: {reason}") from error
            done, characters = reader.line_num, 0
            yield done, _salvage(latest, delimiter, error)


def _salvage(line: str, delimiter: str, error: csv.Error) -> list[str]:
    """Split a line that the CSV reader refused: its quotes are padded, or no quoting at all."""
    try:
        unpadded = [_PADDED_QUOTE.sub('"', line)]
        return next(csv.reader(unpadded, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        if delimiter in "\t|":
            return line.rstrip("\r\n").split(delimiter)
        return Unparsed([f"its quotes are not valid CSV ({error})"])
