"""Writing CSV and JSON Lines that read back to the same data."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

from app.files.formats.cells import escape_formula
from app.text import TAG_SEPARATOR

ExportFormat = Literal["csv", "jsonl"]

RATING_COLUMNS = ["user_id", "item_id", "rating", "timestamp"]
EVENT_COLUMNS = ["user_id", "item_id", "kind", "timestamp"]
VALUE = "value"
"""One more column of events, if any has one."""
ITEM_COLUMNS = ["item_id", "title", "tags", "hidden"]
ATTRIBUTES = "attributes"
"""One more column, with a JSON object, if any item has some."""


def write_rows(
    names: list[str], batches: Iterable[Iterable[Sequence[object]]], format: ExportFormat
) -> Iterator[bytes]:
    """One piece of UTF-8 per batch, after the header."""
    if format == "csv":
        yield _csv([names])
    for batch in batches:
        if format == "csv":
            yield _csv([_cell(value) for value in row] for row in batch)
        else:
            records = (dict(zip(names, row, strict=True)) for row in batch)
            yield "".join(json.dumps(one, ensure_ascii=False) + "\n" for one in records).encode()


def _csv(rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()


def _cell(value: object) -> object:
    match value:
        case str():
            return escape_formula(value)
        case float() if value.is_integer():
            return int(value)
        case bool():
            return str(value).lower()
        case dict() | list():
            return json.dumps(value, ensure_ascii=False) if value else None
        case tuple():
            return escape_formula(TAG_SEPARATOR.join(value))
    return value
