"""What reading a file found."""

from bisect import insort
from dataclasses import dataclass, field

from app.errors import Fault, InvalidInputError
from app.files.formats.rows import Table

MAX_LISTED = 1000


@dataclass
class ReadReport:
    """Counts and notes from reading. `read` counts rows, or in a wide matrix filled cells."""

    table: Table
    notes: list[str]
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

    def check(self, skip_bad_rows: bool, advice: str = "", *, can_keep_all: bool = False) -> None:
        """Fail if there are bad rows, unless they may be skipped and are not all there is.

        Skipping them is not offered if the `advice` can keep them all. If nothing fails, the advice
        becomes a note.
        """
        if self.bad and (not skip_bad_rows or self.bad == self.read):
            may_skip = self.bad < self.read and not can_keep_all
            way_out = "; --skip-bad-rows keeps the rest" if may_skip else ""
            advice = advice and f"{advice}. "
            first = self.faults[0]
            raise InvalidInputError(
                f"{advice}{self.bad:,} of {self.read:,} rows cannot be used, the first at "
                f"{first.location}: {first.message}{way_out}",
                self.faults,
            )
        if advice:
            self.notes.append(advice)
