"""JSON Lines, and JSON documents with a list of records, read one record at a time."""

import json
import re
from collections.abc import Set
from io import TextIOWrapper
from pathlib import Path
from typing import IO

from app.errors import InvalidInputError
from app.files.column_names import NAMES, plain
from app.files.formats.budget import Budget, Meter
from app.files.formats.cells import read_literal
from app.files.formats.encoding import MAX_LINE, check_lines, open_text
from app.files.formats.records import Records, records_table
from app.files.formats.rows import PROGRESS_ROWS, Advance, Numeral, Table, Unparsed
from app.files.options import Kind

# Numbers stay as they are written, so an id keeps every digit.
_DECODER = json.JSONDecoder(parse_int=Numeral, parse_float=Numeral, parse_constant=str)
_START = re.compile(r'\s*(\{\s*["\x27}]|\[\s*[][{"\d-])')
_LIST_OF_OBJECTS = re.compile(r'"([^"]{0,100})"\s*:\s*\[(?=\s*\{)')
_GAP = re.compile(r"\s*+,?\s*")


def json_table(
    path: Path, encoding: str, kind: Kind, wanted: Set[str], budget: Budget
) -> Table | None:
    """A JSON or JSON Lines file as a table; None if the text is not JSON."""
    with open_text(path, encoding) as file:
        head = file.read(MAX_LINE)
    if not _START.match(head):
        return None
    if kind == "events" and _is_one_record(whole := _decode(head)):
        return records_table(
            "JSON", "record", lambda _: iter([(1, whole)]), encoding, budget, wanted
        )
    start = _list_start(head, kind)
    if start is None:
        check_lines(path, encoding, budget)
    size = max(path.stat().st_size, 1)

    def records(advance: Advance) -> Records:
        with path.open("rb") as raw, TextIOWrapper(raw, encoding, "surrogateescape") as file:
            meter = Meter(budget)
            for record in _lines(file, meter) if start is None else _list(file, start, meter):
                yield record
                if record[0] % PROGRESS_ROWS == 0:
                    advance(raw.tell() / size)

    name, unit = ("JSON Lines", "line") if start is None else ("JSON", "record")
    return records_table(name, unit, records, encoding, budget, wanted)


def _is_one_record(document: object) -> bool:
    """Whether a whole file is one order or session, whose list lacks the user."""

    def names_a_user(record: object) -> bool:
        keys = map(plain, record) if isinstance(record, dict) else ()
        return any(key in group for key in keys for group in (*NAMES["user"], {"email"}))

    if not (isinstance(document, dict) and names_a_user(document)):
        return False
    return not any(isinstance(x, list) and any(map(names_a_user, x)) for x in document.values())


def _list_start(head: str, kind: Kind) -> int | None:
    """Where the records begin, just inside their list; None for JSON Lines."""
    first, _, rest = head.strip().partition("\n")
    if rest and not isinstance(_decode(first), Unparsed):
        return None
    if first.startswith("["):
        return head.index("[") + 1
    lists = {match[1]: match.end() for match in reversed([*_LIST_OF_OBJECTS.finditer(head)])}
    # A lone item's list of genres is not the list of records.
    lists = {
        key: start
        for key, start in lists.items()
        if not any(plain(key) in group for group in NAMES["tags"])
    }
    return lists.get(kind) or min(lists.values(), default=None)


def _decode(line: str) -> object:
    try:
        return _DECODER.decode(line)
    except (ValueError, RecursionError) as error:
        # Some published sets hold one printed Python dictionary in each line.
        if line.startswith("{'") and isinstance(printed := read_literal(line), dict):
            return {str(key): value for key, value in printed.items()}
        return Unparsed([f"not valid JSON ({getattr(error, 'msg', 'nested too deeply')})"])


def _count_values(record: str, meter: Meter) -> None:
    """Count a record's values by its text, since each follows a comma or an opening bracket."""
    meter.add(record.count(",") + record.count("[") + record.count("{"), "nested values")


def _lines(file: IO[str], meter: Meter) -> Records:
    for number, line in enumerate(file, 1):
        if line.strip():
            _count_values(line, meter)
            yield number, _decode(line)


def _list(file: IO[str], start: int, meter: Meter) -> Records:
    wrapped = "{" in file.read(start)
    text, position, number = "", 0, 0
    while True:
        if len(text) - position < MAX_LINE and (more := file.read(2 * MAX_LINE)):
            text, position = text[position:] + more, 0
        position = _GAP.match(text, position).end()  # type: ignore[union-attr]
        if text.startswith("]", position):
            break
        number += 1
        try:
            record, end = _DECODER.raw_decode(text, position)
        except (ValueError, RecursionError):
            raise InvalidInputError(
                f"record {number} is not valid JSON, is cut off, or is longer than the limit of "
                f"{MAX_LINE:,} characters"
            ) from None
        _count_values(text[position:end], meter)
        position = end
        yield number, record
    if not wrapped and text[position + 1 :].strip():
        raise InvalidInputError(f"there is more text after the JSON list's {number} records")
