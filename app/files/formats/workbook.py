"""Excel workbooks."""

import re
import shlex
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from app.errors import InvalidInputError
from app.files.column_names import known_names
from app.files.formats.budget import Budget, Meter
from app.files.formats.checked_xml import CheckedXml
from app.files.formats.damage import readable_as
from app.files.formats.rows import Advance, Row, Table, as_text, metered, width
from app.files.formats.unpack import BOUNDED_METHODS
from app.text import quoted

_ZERO_PADDED = re.compile("00+")


@contextmanager
def workbook_table(path: Path, sheet: str | None, budget: Budget) -> Iterator[Table]:
    from openpyxl.reader.excel import ExcelReader

    warnings.filterwarnings("ignore", module="openpyxl")  # About styles, which do not matter here.
    with path.open("rb") as file:
        with readable_as("xlsx"):
            reader: Any = ExcelReader(file, read_only=True, data_only=True, keep_links=False)
            reader.archive = archive = _CheckedArchive(file, Meter(budget))
            reader.read()
            archive.meter = Meter(budget)
            name = _choose_sheet(reader.wb, sheet, Meter(budget))
        chosen = reader.wb[name]
        claimed = chosen.max_row
        # Writers often state a wrong size, and openpyxl would stop there.
        chosen.reset_dimensions()

        def read(advance: Advance) -> Iterator[Row]:
            archive.meter = Meter(budget)
            with readable_as("xlsx"):
                for number, cells in enumerate(chosen.iter_rows(), 1):
                    yield number, [_shown(cell) for cell in cells]
                    if claimed and number % 1000 == 0:
                        advance(min(number / claimed, 1))

        yield Table(f"xlsx, sheet {name}", "row", read, budget, choices={"sheet": name})


class _CheckedArchive:
    """Stands in for openpyxl's zip file, and holds each part that it reads to the limits on XML."""

    def __init__(self, file: Any, meter: Meter) -> None:
        self._archive = ZipFile(file)
        if any(part.compress_type not in BOUNDED_METHODS for part in self._archive.infolist()):
            raise InvalidInputError("this workbook is not packed as xlsx is; save it again")
        self.meter = meter
        """Counts the parts that are opened from now on."""

    def namelist(self) -> list[str]:
        return self._archive.namelist()

    def open(self, name: str, _mode: str = "r") -> CheckedXml[bytes]:
        """A sheet or the shared strings, of which openpyxl holds one row or string at a time."""
        return CheckedXml(self._archive.open(name), self.meter, _is_row_or_string)

    def read(self, name: str) -> bytes:
        """A part that openpyxl holds whole, such as the styles."""
        with CheckedXml(self._archive.open(name), self.meter, lambda _name, _depth: False) as part:
            return b"".join(iter(part.read, b""))


def _is_row_or_string(name: str, _depth: int) -> bool:
    return name.rpartition(":")[2] in ("row", "si")


def _head(sheet: Any, meter: Meter) -> list[list[str]]:
    rows = (list(map(as_text, row)) for row in sheet.iter_rows(max_row=20, values_only=True))
    return [cells[: width(cells)] for _, cells in metered(enumerate(rows), meter)]


def _choose_sheet(workbook: Any, given: str | None, meter: Meter) -> str:
    heads = {sheet.title: _head(sheet, meter) for sheet in workbook.worksheets}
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
    if cell.value is None:
        return ""
    text = as_text(cell.value)
    if text.isdigit() and _ZERO_PADDED.fullmatch(cell.number_format or ""):
        return text.zfill(len(cell.number_format))
    return text
