"""Reading a column of times: epoch numbers or dates. One with no zone is taken as UTC."""

import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import datetime
from functools import cached_property, lru_cache, partial

from app.clock import from_datetime, from_epoch
from app.errors import InvalidInputError
from app.files.formats.cells import read_number
from app.files.meaning import looks
from app.files.meaning.layout import Layout
from app.files.meaning.report import DoubtError
from app.files.options import DateOrder
from app.text import quoted

_EXCEL_DAYS_TO_1970 = 25_569
_BLANK = {"", "na", "n/a", "nan", "nat", "none", "null", "\\n"}
_YEAR_LAST = re.compile(r"(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d),?(.*)", re.ASCII)
_GROUPED = re.compile(r"\d{1,3}([,.'\s])\d{3}(\1\d{3})+")
# As Go prints a time: the offset is what counts, and its zero value stands for none.
_GO = re.compile(r"(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(?:\.\d+)?) ([+-]\d{4}) [\w+-]+(?: m=\S+)?")
_ZERO_TIMES = ("0001-01-01", "0000-00-00")


class TimestampReader:
    """Reads times. The whole column decides what small numbers mean, and if days come first."""

    def __init__(self, layout: Layout, order: DateOrder | None, notes: list[str]) -> None:
        column = layout.column("timestamp")
        sample, self._column = layout.sample(column), partial(layout.whole, column)
        self._holds_years = looks.are_years(sample)
        self._holds_dates = "date" in layout.name(column).lower()
        if not self._holds_dates and looks.are_excel_days(sample):
            self._holds_dates = looks.are_excel_days([*{*self._column()}])
            if self._holds_dates:
                notes.append(f"{layout.shown([column])} is read as a spreadsheet's day numbers")
        self._holds_dates |= looks.mostly(looks.COMPACT_DATE.fullmatch, sample, 1)
        dates = DateReader(self._column, order)
        self._date = lru_cache(maxsize=2**16)(lambda cell: from_datetime(dates.moment(cell)))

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
        if text.lower() in _BLANK or text.startswith(_ZERO_TIMES):
            return math.nan
        number = read_number(text)
        if number is None or (
            looks.COMPACT_DATE.fullmatch(text) and (self._holds_dates or len(text) > 8)
        ):
            return self._date(text)
        if self._holds_dates and int(number) in looks.EXCEL_DAYS:
            return float(round((number - _EXCEL_DAYS_TO_1970) * 86_400))
        if self._holds_years:
            return self._date(f"{int(number):04}-01-01")
        if (seconds := from_epoch(number)) is None:
            raise InvalidInputError(f"the timestamp {quoted(cell)} is too large")
        return seconds


class DateReader:
    """Reads the dates of one column, which as a whole decides whether the day comes first."""

    def __init__(self, column: Callable[[], Iterable[str]], order: DateOrder | None) -> None:
        self._column, self._given_order = column, order

    def moment(self, cell: str) -> datetime:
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
            from_datetime(moment)  # Only this checks the range of its zone's offset.
        except (ArithmeticError, ValueError):
            raise InvalidInputError(f"{quoted(cell)} is not a date or a timestamp") from None
        return moment

    @cached_property
    def _order(self) -> DateOrder:
        example = None
        for cell in self._column():
            if match := _YEAR_LAST.match(cell.strip()):
                first, second = int(match[1]), int(match[3])
                if (first > 12) != (second > 12):
                    return "dmy" if first > 12 else "mdy"
                example = example or (cell if first != second else None)
        if example is None:
            return "dmy"
        raise DoubtError(
            f"dates such as {quoted(example)} may have the day or the month first; "
            "pass --date-order dmy or --date-order mdy"
        )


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
