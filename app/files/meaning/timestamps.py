"""Reading a column of times: epoch numbers or dates. One with no zone is taken as UTC."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from functools import cached_property, lru_cache

from app.errors import InvalidInputError, SfrError
from app.files.formats.cells import read_number
from app.files.options import DateOrder
from app.text import quoted

# 10¹¹ seconds is the year 5138, and 10¹¹ milliseconds is 1973.
_LARGEST_SECONDS = 1e11
_EXCEL_DAYS = range(20_000, 80_000)
_EXCEL_DAYS_TO_1970 = 25_569
_BLANK = {"", "na", "n/a", "nan", "nat", "none", "null", "\\n"}
_YEAR_LAST = re.compile(r"(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d),?(.*)", re.ASCII)
_GROUPED = re.compile(r"\d{1,3}([,.'\s])\d{3}(\1\d{3})+")
_MAYBE_DAYS = (
    "timestamps of five digits were read as seconds since 1970; if they are a spreadsheet's day "
    "numbers, name the column 'date'"
)
_COMPACT = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{6})?")


class AmbiguousDatesError(SfrError):
    """Not one bad row, but a doubt about the whole column."""


class TimestampReader:
    """`column` reads all of the column's cells again, should the order of day and month be open."""

    def __init__(
        self,
        name: str,
        order: DateOrder | None,
        column: Callable[[], Iterator[str]],
        notes: list[str],
    ) -> None:
        self._notes = notes
        self._holds_dates = "date" in name.lower()
        self._given_order = order
        self._column = column
        self._date = lru_cache(maxsize=2**16)(self._read_date)

    def __call__(self, cells: list[str]) -> list[float]:
        """Seconds since 1970, or NaN for a blank."""
        if set(map(len, cells)) <= {9, 10} and "".join(cells).isdecimal():
            return list(map(float, cells))
        return [self._read(cell) for cell in cells]

    def _read(self, cell: str) -> float:
        text = cell.strip()
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        if text.lower() in _BLANK:
            return math.nan
        number = read_number(text)
        if number is None or (_COMPACT.fullmatch(text) and (self._holds_dates or len(text) > 8)):
            return self._date(text)
        if int(number) in _EXCEL_DAYS:
            if self._holds_dates:
                return float(round((number - _EXCEL_DAYS_TO_1970) * 86_400))
            if _MAYBE_DAYS not in self._notes:
                self._notes.append(_MAYBE_DAYS)
        for unit in (1, 1e3, 1e6, 1e9):
            if abs(number / unit) < _LARGEST_SECONDS:
                return number / unit
        raise InvalidInputError(f"the timestamp {quoted(cell)} is too large")

    @cached_property
    def _order(self) -> DateOrder:
        if self._given_order:
            return self._given_order
        example = None
        for cell in self._column():
            if match := _YEAR_LAST.match(cell.strip()):
                first, second = int(match[1]), int(match[3])
                if (first > 12) != (second > 12):
                    return "dmy" if first > 12 else "mdy"
                example = example or (cell if first != second else None)
        if example is None:
            return "dmy"
        raise AmbiguousDatesError(
            f"dates such as {quoted(example)} may have the day or the month first; "
            "pass --date-order dmy or --date-order mdy"
        )

    def _read_date(self, cell: str) -> float:
        text = cell
        if match := _YEAR_LAST.fullmatch(cell):
            day, month, year = int(match[1]), int(match[3]), int(match[4])
            if (self._given_order or ("dmy" if match[2] == "." else self._order)) == "mdy":
                day, month = month, day
            if year < 100:
                year += 1900 if year >= 70 else 2000
            text = f"{year:04}-{month:02}-{day:02}{match[5]}"
        try:
            moment = _parse(text)
            seconds = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        except (ArithmeticError, ValueError):
            seconds = _LARGEST_SECONDS
        if abs(seconds) >= _LARGEST_SECONDS:
            raise InvalidInputError(f"{quoted(cell)} is not a date or a timestamp")
        return seconds


def _parse(text: str) -> datetime:
    with suppress(ValueError):
        if not text.isdigit():
            return datetime.fromisoformat(text)
    if len(text) > 60 or re.match(r"\d{4}\D(1[3-9]|[23]\d)\D", text):  # dateutil would swap these.
        raise ValueError(text)
    from dateutil.parser import parse

    # dateutil fills in what is missing; two different defaults reveal whether it had to.
    one, other = (
        parse(text, default=datetime(year, month, month), tzinfos=_zone)  # noqa: DTZ001
        for year, month in ((2000, 1), (2001, 3))
    )
    if one != other:
        raise ValueError(text)
    return one


def _zone(name: str | None, offset: int | None) -> int | None:
    if name and offset is None:
        raise ValueError(name)  # EST or IST means different things in different places.
    return offset
