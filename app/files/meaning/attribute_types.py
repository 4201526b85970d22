"""Typing an attribute by its whole column: yes or no, numbers as people write them, and dates."""

import json
import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date, timedelta

from app.attributes import Scalar
from app.clock import from_iso
from app.errors import InvalidInputError
from app.files.meaning import looks
from app.files.meaning.report import DoubtError
from app.files.meaning.timestamps import DateReader
from app.files.options import DateOrder
from app.text import quoted

# Anything that would not be written back the same, such as 007 or a long barcode, stays text.
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d{1,15})?", re.ASCII)
# As a spreadsheet writes it. A larger one is a barcode that has lost its digits.
_EXPONENT = re.compile(r"-?\d\.\d{1,15}E(-\d\d|\+0[0-8])", re.ASCII)
_OF_A_DATE = re.compile(r"(?i)date(?![a-z])|released|_(at|on)$")
_CODES = (
    "USD EUR GBP CHF CAD AUD NZD JPY CNY INR KRW BRL MXN SEK NOK DKK PLN CZK HUF RON TRY RUB UAH "
    "ZAR SGD HKD AED ILS kr zł Kč"
)
_CURRENCY = rf"(?:[A-Z]{{0,2}}[$€£¥₹₩₽₺₪]|{_CODES.replace(' ', '|')})"
_AMOUNT = re.compile(
    rf"(?P<sign>[-−]?)(?P<before>{_CURRENCY})?\s?(?P<digits>(?!0\d)\d[\d.,'’\s]{{0,24}}?)\s?(?P<after>{_CURRENCY})?"
)
_GROUPED = re.compile(r"\d{1,3}(?:(\D)\d{3}(?:\1\d{3}){0,3}|(?:,\d\d){1,4},\d{3})|\d{1,15}")
_FLAGS = {"true": True, "false": False}
_BITS = {"yes": 1, "y": 1, "true": 1, "1": 1, "no": 0, "n": 0, "false": 0, "0": 0}
_MISSING = {"-", "n/a", "na", "null", "none", "nan", "tbd", "\\n"}


def plainly_typed(text: str) -> Scalar:
    return json.loads(text) if _PLAIN_NUMBER.fullmatch(text) else _FLAGS.get(text.lower(), text)


def column_values(
    name: str, cells: Collection[str], order: DateOrder | None, notes: list[str]
) -> dict[str, Scalar]:
    """The value of each of a column's distinct, filled cells."""
    filled = [cell for cell in cells if cell.lower() not in _MISSING and cell[0] != "#"]
    try:
        found = _bits(filled) or written_numbers(name, filled, notes) or _dates(name, filled, order)
    except DoubtError as doubt:
        notes.append(f"{quoted(name)} is kept as text: {doubt}")
        found = {}
    return {cell: found[cell] if cell in found else plainly_typed(cell) for cell in cells}


def _bits(cells: list[str]) -> dict[str, Scalar]:
    """Yes and no as 1 and 0. A column of only true and false is flags already."""
    words = {cell.lower() for cell in cells}
    if words <= _FLAGS.keys() or not words <= _BITS.keys():
        return {}
    return {cell: _BITS[cell.lower()] for cell in cells}


def written_numbers(name: str, cells: list[str], notes: list[str]) -> dict[str, Scalar]:
    """Those of a column that is not plain numbers; none if it is no numbers at all."""
    if all(map(_PLAIN_NUMBER.fullmatch, cells)):
        return {}
    if all(_PLAIN_NUMBER.fullmatch(one) or _EXPONENT.fullmatch(one) for one in cells):
        return {cell: float(cell) for cell in cells if _EXPONENT.fullmatch(cell)}
    amounts = {cell: match for cell in cells if (match := _AMOUNT.fullmatch(cell))}
    currencies = {one["before"] or one["after"] for one in amounts.values()} - {None}
    if len(amounts) < (0.5 if currencies else 1) * len(cells):
        return {}
    readings = {
        cell: {mark: x for mark in ".," if (x := _read(one, mark)) is not None}
        for cell, one in amounts.items()
    }
    if not all(readings.values()):
        return {}
    marks = {mark for one in readings.values() if len(one) == 1 for mark in one}
    found: dict[str, Scalar] = {}
    for cell, by_mark in readings.items():
        if len({*by_mark.values()}) == 1:
            found[cell] = next(iter(by_mark.values()))
        elif len(marks) == 1:
            found[cell] = by_mark[next(iter(marks))]
        elif currencies:  # No price has three decimals.
            found[cell] = max(by_mark.values(), key=abs)
        else:
            raise DoubtError(f"{quoted(cell)} may have thousands or decimals; write it as 1200.5")
    if len(currencies) > 1:
        notes.append(
            f"{quoted(name)} mixes {', '.join(sorted(currencies))}, which are not converted"
        )
    return found


def _read(amount: re.Match[str], mark: str) -> int | float | None:
    """The number, if its digits make one with this decimal mark."""
    whole, _, decimals = amount["digits"].partition(mark)
    if (
        not _GROUPED.fullmatch(whole)
        or not (decimals or "0").isdecimal()
        or (whole[0] == "0" and whole[1:])
    ):
        return None
    digits = "-" * len(amount["sign"]) + "".join(filter(str.isdecimal, whole))
    return float(f"{digits}.{decimals}") if decimals else int(digits)


def _dates(name: str, cells: list[str], order: DateOrder | None) -> dict[str, Scalar]:
    """As ISO 8601 text, which filters compare as moments. A version, such as 1.2.10, is none."""
    if _OF_A_DATE.search(name) and all(map(str.isdecimal, cells)) and looks.are_excel_days(cells):
        return {cell: (date(1899, 12, 30) + timedelta(int(cell))).isoformat() for cell in cells}
    if not looks.mostly(lambda x: looks.is_a_date(x) and ("." not in x or len(x) > 7), cells):
        return {}
    reader, found = DateReader(lambda: cells, order), dict[str, Scalar]()
    for cell in cells:
        if from_iso(cell) is None and looks.is_a_date(cell):
            with suppress(InvalidInputError):
                moment = reader.moment(cell)
                found[cell] = moment.isoformat() if ":" in cell else moment.date().isoformat()
    return found
