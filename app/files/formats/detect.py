"""Opening any supported file as a table. Its content decides the format, never its name."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from app.errors import InvalidInputError
from app.files.formats.binary import parquet_table, workbook_table
from app.files.formats.delimited import delimited_table
from app.files.formats.encoding import check_line_lengths, detect_encoding
from app.files.formats.json_records import json_table
from app.files.formats.rows import Table
from app.files.formats.unpack import first_bytes, unpacked
from app.files.options import FileOptions, Kind

_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file; save it as plain xlsx or CSV",
    b"%PDF": "a PDF; save the table as CSV",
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
    with unpacked(path, kind, options.member, max_bytes) as (plain, packing):
        table = _table(plain, kind, options, notes)
        yield replace(table, format=f"{table.format} ({packing})") if packing else table


def _table(path: Path, kind: Kind, options: FileOptions, notes: list[str]) -> Table:
    magic = first_bytes(path, 16)
    if magic.startswith(b"PAR1"):
        return parquet_table(path)
    if magic.startswith(b"PK\x03\x04"):
        return workbook_table(path, options.sheet)
    for start, what in _UNSUPPORTED.items():
        if magic.startswith(start):
            raise InvalidInputError(f"this file is {what}")
    encoding = detect_encoding(path, options.encoding, notes)
    if options.delimiter is None and (table := json_table(path, encoding, kind)):
        return table
    check_line_lengths(path, encoding)
    return delimited_table(path, encoding, options.delimiter)
