"""Parquet files and Excel workbooks."""

import re
import shlex
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from app.errors import InvalidInputError
from app.files.column_names import known_names
from app.files.formats.rows import PROGRESS_ROWS, Advance, Row, Table, as_text, width
from app.text import quoted

_ZERO_PADDED = re.compile("00+")


def parquet_table(path: Path) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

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
        with _readable_as("Parquet"), pq.ParquetFile(path) as file:
            yield 0, flat(file.schema_arrow.empty_table()).column_names
            number = 0
            for batch in file.iter_batches(PROGRESS_ROWS):
                for cells in zip(*map(texts, flat(pa.table(batch)).columns), strict=True):
                    number += 1
                    yield number, list(cells)
                advance(number / file.metadata.num_rows)

    return Table("Parquet", "row", read, named=True)


def workbook_table(path: Path, sheet: str | None) -> Table:
    with _workbook(path) as workbook:
        name = _choose_sheet(workbook, sheet)

    def read(advance: Advance) -> Iterator[Row]:
        with _workbook(path) as workbook:
            claimed = workbook[name].max_row
            # Writers often state a wrong size, and openpyxl would stop there.
            workbook[name].reset_dimensions()
            for number, cells in enumerate(workbook[name].iter_rows(), 1):
                yield number, [_shown(cell) for cell in cells]
                if claimed and number % 1000 == 0:
                    advance(min(number / claimed, 1))

    return Table(f"xlsx, sheet {name}", "row", read)


@contextmanager
def _readable_as(name: str) -> Iterator[None]:
    """Turn any exception into a refusal: both libraries raise anything for a damaged file."""
    try:
        yield
    except InvalidInputError:
        raise
    except Exception as error:
        raise InvalidInputError(f"this {name} file is damaged: {error}") from error


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    from openpyxl import load_workbook

    warnings.filterwarnings("ignore", module="openpyxl")  # About styles, which do not matter here.
    with (
        _readable_as("xlsx"),
        path.open("rb") as file,
        closing(load_workbook(file, read_only=True, data_only=True)) as workbook,
    ):
        yield workbook


def _choose_sheet(workbook: Any, given: str | None) -> str:
    heads = {
        sheet.title: [
            list(map(as_text, row)) for row in sheet.iter_rows(max_row=20, values_only=True)
        ]
        for sheet in workbook.worksheets
    }
    filled = [name for name, head in heads.items() if any(map(width, head))] or list(heads)[:1]
    if given is not None:
        filled = [name for name in heads if name == given]
    elif len(filled) > 1:
        filled = [name for name in filled if max(map(known_names, heads[name])) > 1]
    if len(filled) != 1:
        raise InvalidInputError(
            f"the workbook has the sheets {', '.join(map(quoted, heads))}; "
            "say which to read, as in "
            f"--sheet {shlex.quote((filled or [*heads, ''])[0])}"
        )
    return str(filled[0])


def _shown(cell: Any) -> str:
    """A cell as Excel shows it: an id such as 007 is often the number 7 formatted as 000."""
    text = as_text(cell.value)
    if text.isdigit() and _ZERO_PADDED.fullmatch(cell.number_format or ""):
        return text.zfill(len(cell.number_format))
    return text
