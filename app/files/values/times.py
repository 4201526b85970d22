"""Reading times: epoch numbers, dates and durations. A time with no zone is taken as UTC."""

import math
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import datetime
from functools import lru_cache

from app.clock import from_datetime, from_epoch
from app.errors import DoubtError, InvalidInputError
from app.files.formats.cells import read_number
from app.files.options import DateOrder
from app.text import quoted

EXCEL_DAYS = range(20_000, 80_000)
COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{6})?")
DURATION = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?")
_DATE = re.compile(r"\[?(\d{4}[./-]\d\d?[./-]\d\d?|\d\d?[./-]\d\d?[./-]\d{2,4})(\b|T).*")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
_DAY = r"\d\d?(?:st|nd|rd|th|\.)?"
_WORDED_DATE = re.compile(
    rf"(?i)(?:[a-z]{{3,9}},? )?(?:{_DAY}[ -]{_MONTH}|{_MONTH} {_DAY}),?[ -]\d\d.*"
)
_EXCEL_DAYS_TO_1970 = 25_569
_NO_TIME = {"na", "nan", "nat", "none"}
YEAR_LAST = re.compile(r"(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d),?(.*)", re.ASCII)
_GROUPED = re.compile(r"\d{1,3}([,.'\s])\d{3}(\1\d{3})+")
# As Go prints a time: the offset is what counts, and its zero value stands for none.
_GO = re.compile(r"(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(?:\.\d+)?) ([+-]\d{4}) [\w+-]+(?: m=\S+)?")
ZERO_TIMES = ("0001-01-01", "0000-00-00")


class TimestampReader:
    """Reads a column's times. Its small numbers are epoch seconds, unless it has days or years."""

    def __init__(
        self, blanks: Collection[str], order: DateOrder | None, *, has_days: bool, has_years: bool
    ) -> None:
        self._blanks, self._has_days, self._has_years = blanks, has_days, has_years
        self._date = lru_cache(maxsize=2**16)(lambda cell: from_datetime(read_date(cell, order)))

    def __call__(self, cells: list[str]) -> list[float]:
        """Seconds since 1970, or NaN for a blank."""
        if set(map(len, cells)) <= {9, 10} and "".join(cells).isdecimal():
            return list(map(float, cells))
        return [self._read(cell) for cell in cells]

    def _read(self, cell: str) -> float:
        text = cell.strip().removeprefix("[").removesuffix("]")
        if go := _GO.fullmatch(text):
            text = go[1] + go[2]
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        if text in self._blanks or text.lower() in _NO_TIME or text.startswith(ZERO_TIMES):
            return math.nan
        number = read_number(text)
        if number is None or (COMPACT_DATE.fullmatch(text) and (self._has_days or len(text) > 8)):
            return self._date(text)
        if self._has_days and int(number) in EXCEL_DAYS:
            return float(round((number - _EXCEL_DAYS_TO_1970) * 86_400))
        if self._has_years:
            return self._date(f"{int(number):04}-01-01")
        if (seconds := from_epoch(number)) is None:
            raise InvalidInputError(f"the timestamp {quoted(cell)} is too large")
        return seconds


def is_a_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell) or _WORDED_DATE.fullmatch(cell))


def read_date(cell: str, order: DateOrder | None) -> datetime:
    """A date's moment. Without an `order`, a date such as 01/02/2024 raises a `DoubtError`."""
    text = cell
    if match := YEAR_LAST.fullmatch(cell):
        day, month, year = int(match[1]), int(match[3]), int(match[4])
        if (order or date_order([cell])) == "mdy":
            day, month = month, day
        if year < 100:
            year += 1900 if year >= 70 else 2000
        text = f"{year:04}-{month:02}-{day:02}{match[5]}"
    try:
        moment = _parse(text)
        from_datetime(moment)  # Only this checks the range of its zone's offset.
    except (ArithmeticError, ValueError):
        raise InvalidInputError(f"{quoted(cell)} is not a date or a timestamp") from None
    return moment


def date_order(cells: Iterable[str]) -> DateOrder | None:
    """Whether a column's dates have the day or the month first; None if that changes nothing.

    Dates with dots always have the day first.
    """
    example = None
    for cell in cells:
        if (match := YEAR_LAST.match(cell.strip())) and match[2] != ".":
            first, second = int(match[1]), int(match[3])
            if (first > 12) != (second > 12):
                return "dmy" if first > 12 else "mdy"
            if first != second and first <= 12:
                example = example or cell
    if example is None:
        return None
    raise DoubtError(
        f"dates such as {quoted(example)} may have the day or the month first; "
        "pass --date-order dmy or --date-order mdy"
    )


def read_duration(text: str) -> float | None:
    """The seconds of `1:30:00` or `4:05`; None for any other text."""
    if not (span := DURATION.fullmatch(text)):
        return None
    parts = [int(part) for part in span.groups() if part]
    return float(sum(part * 60**power for power, part in enumerate(reversed(parts))))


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
