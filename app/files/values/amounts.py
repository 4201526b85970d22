"""Numbers as people write them: with a currency, groups of thousands, or a decimal comma."""

import re
from collections.abc import Iterable

from app.errors import DoubtError
from app.files.options import DecimalMark
from app.text import quoted

_CODES = (
    "USD EUR GBP CHF CAD AUD NZD JPY CNY INR KRW BRL MXN SEK NOK DKK PLN CZK HUF RON TRY RUB UAH "
    "ZAR SGD HKD AED ILS kr zł Kč"
)
_CURRENCY = rf"(?:[A-Z]{{0,2}}[$€£¥₹₩₽₺₪]|{_CODES.replace(' ', '|')})"
AMOUNT = re.compile(
    rf"(?P<sign>[-−]?)(?P<before>{_CURRENCY})?\s?"
    rf"(?P<digits>(?!0\d)\d[\d.,'’\s]{{0,24}}?)\s?(?P<after>{_CURRENCY})?"
)
_GROUPED = re.compile(r"\d{1,3}(?:(\D)\d{3}(?:\1\d{3}){0,3}|(?:,\d\d){1,4},\d{3})|\d{1,15}")
_MARKS: tuple[DecimalMark, ...] = (".", ",")


def currency_of(cell: str) -> str | None:
    amount = AMOUNT.fullmatch(cell)
    return amount["before"] or amount["after"] if amount else None


def decimal_mark(cells: Iterable[str]) -> DecimalMark | None:
    """The mark of the cells that only one mark can read; None if there are none, or they differ."""
    marks = {mark for found in map(_readings, cells) if len(found) == 1 for mark in found}
    return marks.pop() if len(marks) == 1 else None


def read_amount(cell: str, mark: DecimalMark | None, *, is_price: bool) -> int | float | None:
    """The number that a cell writes, or None. Only for one such as 1,200 does the `mark` count."""
    readings = _readings(cell)
    if len({*readings.values()}) < 2:
        return next(iter(readings.values()), None)
    if mark:
        return readings[mark]
    if is_price:  # No price has three decimals.
        return max(readings.values(), key=abs)
    raise DoubtError(
        f"{quoted(cell)} may have thousands or decimals; pass --decimal-mark . or --decimal-mark ,"
    )


def _readings(cell: str) -> dict[DecimalMark, int | float]:
    """The cell's number for each decimal mark with which its digits make one."""
    amount = AMOUNT.fullmatch(cell)
    if amount is None:
        return {}
    readings: dict[DecimalMark, int | float] = {}
    for mark in _MARKS:
        whole, _, decimals = amount["digits"].partition(mark)
        has_leading_zero = whole[0] == "0" and len(whole) > 1
        if _GROUPED.fullmatch(whole) and (decimals or "0").isdecimal() and not has_leading_zero:
            digits = ("-" if amount["sign"] else "") + "".join(filter(str.isdecimal, whole))
            readings[mark] = float(f"{digits}.{decimals}") if decimals else int(digits)
    return readings
