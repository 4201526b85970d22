"""JSON Lines, and JSON documents with a list of records, read one record at a time."""

import json
import re
from collections.abc import Callable, Iterator
from io import TextIOWrapper
from pathlib import Path
from typing import IO

from app.errors import InvalidInputError
from app.files.formats.encoding import MAX_LINE, check_line_lengths
from app.files.formats.rows import PROGRESS_ROWS, Advance, Row, Table, Unparsed, as_text
from app.files.options import Kind

_MAX_KEYS = 20_000
# Numbers stay as they are written, so an id keeps every digit.
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)
_START = re.compile(r'\s*(\{\s*["}]|\[\s*[][{"\d-])')
_LIST_OF_OBJECTS = re.compile(r'"([^"]{0,100})"\s*:\s*\[(?=\s*\{)')
_GAP = re.compile(r"\s*,?\s*")

_Records = Iterator[tuple[int, object]]


def json_table(path: Path, encoding: str, kind: Kind) -> Table | None:
    """None if the text is not JSON."""
    with path.open(encoding=encoding) as file:
        head = file.read(MAX_LINE)
    if not _START.match(head):
        return None
    start = _list_start(head, kind)
    if start is None:
        check_line_lengths(path, encoding)
    size = max(path.stat().st_size, 1)

    def records(advance: Advance) -> _Records:
        with path.open("rb") as raw, TextIOWrapper(raw, encoding) as file:
            for record in _lines(file) if start is None else _list(file, start):
                yield record
                if record[0] % PROGRESS_ROWS == 0:
                    advance(raw.tell() / size)

    keys = _keys(records)

    def read(advance: Advance) -> Iterator[Row]:
        if keys:
            yield 0, keys
        for number, record in records(advance):
            yield number, _cells(record, keys)

    name, unit = ("JSON Lines", "line") if start is None else ("JSON", "record")
    return Table(name, unit, read, encoding, named=bool(keys))


def _list_start(head: str, kind: Kind) -> int | None:
    """Where the records begin, just inside their list; None for JSON Lines."""
    first, _, rest = head.strip().partition("\n")
    if rest and not isinstance(_decode(first), Unparsed):
        return None
    if first.startswith("["):
        return head.index("[") + 1
    lists = {match[1]: match.end() for match in reversed([*_LIST_OF_OBJECTS.finditer(head)])}
    return lists.get(kind) or min(lists.values(), default=None)


def _decode(line: str) -> object:
    try:
        return _DECODER.decode(line)
    except (ValueError, RecursionError) as error:
        return Unparsed([f"not valid JSON ({getattr(error, 'msg', 'nested too deeply')})"])


def _lines(file: IO[str]) -> _Records:
    return ((number, _decode(line)) for number, line in enumerate(file, 1) if line.strip())


def _list(file: IO[str], start: int) -> _Records:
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
            record, position = _DECODER.raw_decode(text, position)
        except (ValueError, RecursionError):
            raise InvalidInputError(
                f"record {number} is not valid JSON, is cut off, or is longer than the limit of "
                f"{MAX_LINE:,} characters"
            ) from None
        yield number, record
    if not wrapped and text[position + 1 :].strip():
        raise InvalidInputError(f"there is more text after the JSON list's {number} records")


def _keys(records: Callable[[Advance], _Records]) -> list[str]:
    """From the whole file, since a key such as a timestamp may first appear late."""
    keys: dict[str, object] = {}
    for _, record in records(lambda _share: None):
        if isinstance(record, dict):
            keys.update(record)
            if len(keys) > _MAX_KEYS:
                raise InvalidInputError(f"the records have more than {_MAX_KEYS:,} different keys")
    return list(keys)


def _cells(record: object, keys: list[str]) -> list[str]:
    if isinstance(record, Unparsed):
        return record
    try:
        if isinstance(record, dict):
            return [as_text(record.get(key)) for key in keys]
        if isinstance(record, list) and not keys:
            return [as_text(value) for value in record]
    except RecursionError:
        return Unparsed(["nested too deeply"])
    return Unparsed(["not a JSON object"])
