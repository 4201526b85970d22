"""Parquet files. One is measured before it is read, since a few bytes can stand for gigabytes."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from app.files.formats.budget import Budget, Meter
from app.files.formats.damage import readable_as
from app.files.formats.rows import PROGRESS_ROWS, Advance, Row, Table, as_text
from app.files.formats.unpack import check_unpacked_size

_BATCH_VALUES = 500_000
_BATCH_BYTES = 32 * 2**20
# Each value is stored as what it adds to the one before. Arrow reads these only in full.
_BY_PREFIX = "DELTA_BYTE_ARRAY"


def parquet_table(path: Path, budget: Budget, max_bytes: int) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    with readable_as("Parquet"):
        metadata = pq.read_metadata(path)
        _check_stated_sizes(metadata, budget, max_bytes)
        batch_rows = _measured_batch_rows(path, metadata, budget)

    def texts(column: Any) -> list[str]:
        if pa.types.is_float32(column.type):  # Widening directly would turn 3.7 into 3.70000004.
            column = column.cast(pa.string()).cast(pa.float64())
        elif pa.types.is_timestamp(column.type):
            column = column.cast(pa.timestamp("us"), safe=False)
        return [as_text(value) for value in column.to_pylist()]

    def flat(table: Any) -> Any:
        while any(map(pa.types.is_struct, table.schema.types)):
            table = table.flatten()
        return table

    def read(advance: Advance) -> Iterator[Row]:
        with readable_as("Parquet"), pq.ParquetFile(path) as file:
            yield 0, flat(file.schema_arrow.empty_table()).column_names
            number = 0
            for batch in file.iter_batches(batch_rows):
                for cells in zip(*map(texts, flat(pa.table(batch)).columns), strict=True):
                    number += 1
                    yield number, list(cells)
                advance(number / file.metadata.num_rows)

    return Table("Parquet", "row", read, budget, named=True)


def _chunks(metadata: Any, group: int) -> list[Any]:
    """What the footer says of each column in one row group."""
    return [metadata.row_group(group).column(k) for k in range(metadata.num_columns)]


def _check_stated_sizes(metadata: Any, budget: Budget, max_bytes: int) -> None:
    meter, unpacked = Meter(budget), 0
    for group in range(metadata.num_row_groups):
        meter.add(metadata.row_group(group).num_rows, "rows")
        for k, chunk in enumerate(_chunks(metadata, group)):
            column = metadata.schema.column(k)
            meter.add(chunk.num_values, "nested values" if column.max_repetition_level else "cells")
            if column.physical_type == "FIXED_LEN_BYTE_ARRAY":
                meter.add(chunk.num_values * column.length, "characters")
            unpacked += chunk.total_uncompressed_size
    check_unpacked_size(unpacked, budget.file_bytes, max_bytes)


def _measured_batch_rows(path: Path, metadata: Any, budget: Budget) -> int:
    """Count the file's text without copying it, and return how many rows to read at a time."""
    import pyarrow.parquet as pq

    meter, batch_rows = Meter(budget), PROGRESS_ROWS
    for group in range(metadata.num_row_groups):
        chunks, group_rows = _chunks(metadata, group), metadata.row_group(group).num_rows
        values = sum(chunk.num_values for chunk in chunks)
        rows = min(PROGRESS_ROWS, _BATCH_VALUES * group_rows // max(values, 1))
        by_prefix = [chunk for chunk in chunks if _BY_PREFIX in chunk.encodings]
        # No value is longer than all of its column's data.
        if longest_row := sum(chunk.total_uncompressed_size for chunk in by_prefix):
            rows = min(rows, budget.limits["characters"] // longest_row)
        shared = [k for k, chunk in enumerate(chunks) if _has_shared_text(chunk)]
        with pq.ParquetFile(path, metadata=metadata, read_dictionary=shared) as file:
            for batch in file.iter_batches(max(rows, 1), row_groups=[group]):
                size = sum(map(_text_bytes, batch.columns))
                meter.add(size, "characters")
                batch_rows = min(batch_rows, _BATCH_BYTES * len(batch) // max(size, 1))
        batch_rows = min(batch_rows, _BATCH_VALUES * max(group_rows, 1) // max(values, 1))
    return max(batch_rows, 1)


def _has_shared_text(chunk: Any) -> bool:
    """Whether a column is text that can be read as a dictionary and each row's place in it."""
    encodings = " ".join(chunk.encodings)
    is_text = chunk.physical_type == "BYTE_ARRAY"
    return is_text and "DICTIONARY" in encodings and "DELTA" not in encodings


def _text_bytes(array: Any) -> int:
    """The size of an array's text once each row has its own copy."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if isinstance(array, pa.ExtensionArray):
        return _text_bytes(array.storage)
    if pa.types.is_struct(array.type):
        return sum(map(_text_bytes, array.flatten()))
    if pa.types.is_nested(array.type):
        return _text_bytes(array.values)
    if pa.types.is_dictionary(array.type):
        lengths = pc.binary_length(array.dictionary).take(array.indices)
        return int(pc.sum(lengths).as_py() or 0)
    return 0 if pa.types.is_primitive(array.type) else int(array.nbytes)
