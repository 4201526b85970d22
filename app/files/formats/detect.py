"""Opening any supported file as a table. Its content decides the format, never its name."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from app.errors import InvalidInputError
from app.files.column_names import ALL_NAMES, LISTS_OF_ITEMS, last_name
from app.files.formats.budget import Budget
from app.files.formats.delimited import delimited_table
from app.files.formats.encoding import check_lines, detect_encoding
from app.files.formats.fences import unfenced
from app.files.formats.json_records import json_table
from app.files.formats.parquet import parquet_table
from app.files.formats.research import research_table
from app.files.formats.rows import Table
from app.files.formats.unpack import first_bytes, unpacked
from app.files.formats.workbook import workbook_table
from app.files.formats.xml_records import xml_table
from app.files.options import FileOptions, ItemOptions, Kind

_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file; save it as plain xlsx or CSV",
    b"%PDF": "a PDF; save the table as CSV",
    b"\x89PNG": "a picture, not a table",
    b"\xff\xd8\xff": "a picture, not a table",
    b"{\\rtf": "a text document; save the table as CSV",
    b"PGDMP": "a PostgreSQL dump; export the table as CSV",
    b"SQLite format 3": "a SQLite database; export the table as CSV",
    b"BZh91AY": "packed with bzip2; unpack it, or use gzip or zip",
    b"\xfd7zXZ": "packed with xz; unpack it, or use gzip or zip",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it, or use gzip or zip",
    b"\x1f\x8b": "packed twice; unpack it once",
}


@contextmanager
def open_table(
    path: Path, kind: Kind, options: FileOptions, max_bytes: int, notes: list[str]
) -> Iterator[Table]:
    with ExitStack() as stack:
        plain, packing, size = stack.enter_context(unpacked(path, kind, options.member, max_bytes))
        budget, magic = Budget(size), first_bytes(plain, 16)
        if magic.startswith(b"PAR1"):
            table = parquet_table(plain, budget, max_bytes)
        elif magic.startswith(b"PK\x03\x04"):
            table = stack.enter_context(workbook_table(plain, options.sheet, budget))
        else:
            _refuse_unsupported(magic)
            encoding = detect_encoding(plain, options.encoding, notes)
            text = stack.enter_context(unfenced(plain, encoding, budget))
            table = _text_table(text, encoding, kind, options, notes, budget)
        choices = dict(table.choices)
        if table.encoding and not table.encoding.startswith("utf-8"):
            choices["encoding"] = table.encoding
        if packing and packing.startswith("zip, "):
            choices["member"] = packing.removeprefix("zip, ")
        format = f"{table.format} ({packing})" if packing else table.format
        yield replace(table, format=format, choices=choices)


def _refuse_unsupported(magic: bytes) -> None:
    for start, what in _UNSUPPORTED.items():
        if magic.startswith(start):
            raise InvalidInputError(f"this file is {what}")


def _text_table(
    path: Path, encoding: str, kind: Kind, options: FileOptions, notes: list[str], budget: Budget
) -> Table:
    delimiter = options.delimiter
    if delimiter is None and (
        table := json_table(path, encoding, kind, _wanted_keys(kind, options), budget)
        or xml_table(path, encoding, budget)
    ):
        return table
    check_lines(path, encoding, budget)
    may_be_research = kind == "ratings" and not delimiter
    special = research_table(path, encoding, notes, budget) if may_be_research else None
    return special or delimited_table(path, encoding, delimiter, budget)


def _wanted_keys(kind: Kind, options: FileOptions) -> set[str]:
    """The plain names that become columns even in an object with very many keys."""
    written = [options.columns or "", *options.only, *options.skip]
    if isinstance(options, ItemOptions):
        written.append(options.attributes or "")
    named = {last_name(part) for part in re.split(r"[,+|=]", ",".join(written)) if "." in part}
    # In a catalog such an object holds free attributes, whose names say nothing of the item's.
    return named if kind == "items" else named.union(*ALL_NAMES.values(), LISTS_OF_ITEMS)
