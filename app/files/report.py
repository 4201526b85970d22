"""What reading a file found, and the walk over its rows that keeps those counts true."""

from bisect import insort
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from operator import itemgetter

from app.errors import Fault, InvalidInputError
from app.files.layout import Layout
from app.files.rows import Advance, Row, Table, Unparsed, width

MAX_LISTED = 1000
_BATCH_CELLS = 8000


@dataclass
class ReadReport:
    """`read` counts the rows of data, or in a wide matrix the filled cells."""

    table: Table
    format: str
    notes: list[str]
    columns: dict[str, str] = field(default_factory=dict)
    read: int = 0
    unrated: int = 0
    bad: int = 0
    _first_faults: list[tuple[int, str]] = field(default_factory=list)

    @property
    def faults(self) -> list[Fault]:
        return [Fault(f"{self.table.unit} {number}", why) for number, why in self._first_faults]

    def reject(self, number: int, reason: object) -> None:
        self.bad += 1
        insort(self._first_faults, (number, str(reason)))
        del self._first_faults[MAX_LISTED:]

    def check(self, skip_bad_rows: bool, advice: str = "") -> None:
        """Fail if there are bad rows, unless they may be skipped and are not all there is."""
        if self.bad and (not skip_bad_rows or self.bad == self.read):
            way_out = "" if self.bad == self.read else "; --skip-bad-rows keeps the rest"
            first = self.faults[0]
            raise InvalidInputError(
                f"{advice}{self.bad:,} of {self.read:,} rows cannot be used, the first at "
                f"{first.location}: {first.message}{way_out}",
                self.faults,
            )


def data_batches(layout: Layout, report: ReadReport, advance: Advance) -> Iterator[list[Row]]:
    """The rows below the header, each with at least the layout's width."""
    rows, top_left = report.table.read(advance), layout.header[0] if layout.header else None
    while batch := list(islice(rows, _BATCH_CELLS // max(layout.width, 1) + 1)):
        if batch[0][0] <= layout.data_after:
            batch = [row for row in batch if row[0] > layout.data_after]
        cells = list(map(itemgetter(1), batch))
        regular = layout.width > 1 and set(map(len, cells)) == {layout.width}
        firsts = set(map(str.strip, map(itemgetter(0), cells))) if regular else {""}
        if "" in firsts or top_left in firsts:
            batch = [row for row in batch if _fits(row, layout, report)]
        yield batch


def _fits(row: Row, layout: Layout, report: ReadReport) -> bool:
    """Pads a short row, and rejects a long or an unparsed one."""
    number, cells = row
    filled, unparsed = width(cells), isinstance(cells, Unparsed)
    if not filled or cells[:filled] == layout.header:  # Joined files repeat their header.
        return False
    if unparsed or filled > layout.width:
        reason = f"{filled} cells where {layout.width} are expected; is a delimiter unquoted?"
        report.read += 1
        report.reject(number, cells[0] if unparsed else reason)
        return False
    cells.extend([""] * (layout.width - len(cells)))
    return True
