"""Reading an event's kind, and its value: a number as people write it, or a duration."""

import math
import shlex

from app.core.interactions.rows import CODES, EVENT_KINDS, MAX_VALUE
from app.errors import DoubtError, InvalidInputError
from app.files.formats.cells import read_number
from app.files.options import EventOptions
from app.files.values.amounts import currency_of, read_amount
from app.files.values.cells import CellReader
from app.files.values.times import read_duration
from app.files.values.words import event_kinds, event_name
from app.text import quoted

_MAX_NAMED = 30


class EventReader:
    """Reads the kinds and values of events, and remembers the names of kinds for its notes."""

    def __init__(self, options: EventOptions, cells: CellReader) -> None:
        self._options, self._cells = options, cells
        self._kinds = event_kinds(options.map) | ({"": options.kind} if options.kind else {})
        self._renamed: dict[str, str] = {}
        self._unknown: dict[str, None] = {}

    def kind(self, name: str) -> float:
        """The code of the kind with this name; NaN for one that is passed over."""
        kind = self._kinds.get(event_name(name))
        if kind is None:
            if len(self._unknown) < _MAX_NAMED and name.isprintable() and len(name) < 40:
                self._unknown[name] = None
            raise InvalidInputError(f"{quoted(name)} is no known kind of event")
        if kind not in EVENT_KINDS:
            return math.nan
        if name.lower() not in ("", kind) and len(self._renamed) < _MAX_NAMED:
            self._renamed[name] = kind
        return CODES[kind]

    def value(self, text: str, *, is_required: bool) -> float:
        """A cell's value; NaN for a blank, and for any other text unless a number `is_required`."""
        mark = self._options.decimal_mark
        if text in self._cells.blanks:
            return math.nan
        number = read_duration(text)
        if number is None and "," not in text and mark != ",":
            number = read_number(text)
        try:
            if number is None:
                number = read_amount(text, mark, is_price=bool(currency_of(text)))
        except DoubtError:
            if is_required:
                raise
        if number is not None and 0 <= number <= MAX_VALUE:
            return float(number)
        if is_required:
            raise InvalidInputError(
                f"the value {quoted(text)} is no number from 0 to {MAX_VALUE:g}"
            )
        return math.nan

    def advice(self) -> str:
        """The options that would say what the unknown kinds are; empty without any."""
        options = " ".join(f"--map {shlex.quote(f'{name}=KIND')}" for name in self._unknown)
        kinds = f"{', '.join(EVENT_KINDS)}, or - to pass over those rows"
        return options and f"some kinds are not known; pass {options}, where KIND is {kinds}"

    def notes(self) -> list[str]:
        renamed = [f"{quoted(name)} as {kind}" for name, kind in self._renamed.items()]
        return [f"read {', '.join(renamed)}; see --map"] if renamed else []
