"""What reading a file found."""

from bisect import insort
from dataclasses import dataclass, field

from app.errors import Fault, InvalidInputError, SfrError
from app.files.formats.rows import Table
from app.files.meaning.layout import Layout

MAX_LISTED = 1000


class DoubtError(SfrError):
    """A doubt about the whole file, as opposed to one bad row."""


@dataclass
class ReadReport:
    """Counts and notes from reading. `read` counts rows, or in a wide matrix filled cells."""

    table: Table
    format: str
    notes: list[str]
    source: str | None = None
    columns: dict[str, str] = field(default_factory=dict)
    unread: list[str] = field(default_factory=list)
    """The names of the columns that were not read."""
    read: int = 0
    unrated: int = 0
    bad: int = 0
    _first_faults: list[tuple[int, str]] = field(default_factory=list)

    @classmethod
    def of(cls, layout: Layout, notes: list[str]) -> "ReadReport":
        table, source = layout.table, layout.source.name if layout.source else None
        format = f"{source} export, {table.format}" if source else table.format
        return cls(table, format, notes, source, layout.describe())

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
