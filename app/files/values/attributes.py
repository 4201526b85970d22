"""Typing an attribute by its whole column: yes or no, numbers as people write them, and dates."""

import json
import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date, timedelta

from app.attributes import MAX_LIST_LENGTH, Scalar
from app.clock import from_iso
from app.errors import DoubtError, InvalidInputError
from app.files.options import DateOrder, DecimalMark, FileOptions
from app.files.values import amounts, times
from app.files.values.words import read_flag
from app.text import quoted

# Anything that would not be written back the same, such as 007 or a long barcode, stays text.
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d{1,15})?", re.ASCII)
# As a spreadsheet writes it. A larger one is a barcode that has lost its digits.
_EXPONENT = re.compile(r"-?\d\.\d{1,15}E(-\d\d|\+0[0-8])", re.ASCII)
_OF_A_DATE = re.compile(r"(?i)date(?![a-z])|released|_(at|on)$")
_FLAGS = {"true": True, "false": False}
_BITS = {"yes", "y", "true", "1", "no", "n", "false", "0"}
_NO_VALUE = {"-", "n/a", "na", "null", "none", "nan", "tbd"}
"""Texts that stay text without making their column's numbers or dates text too."""


def plainly_typed(text: str) -> Scalar:
    return json.loads(text) if _PLAIN_NUMBER.fullmatch(text) else _FLAGS.get(text.lower(), text)


def is_flat_list(found: object) -> bool:
    if not isinstance(found, list) or len(found) > MAX_LIST_LENGTH:
        return False
    return all(isinstance(one, str | int | float) for one in found)


def is_flat_object(found: object) -> bool:
    return isinstance(found, dict) and all(
        is_flat_list(one) or not isinstance(one, dict | list) for one in found.values()
    )


def column_values(
    name: str, cells: Collection[str], options: FileOptions, notes: list[str]
) -> dict[str, Scalar]:
    """The value of each of a column's distinct, filled cells."""
    filled = [cell for cell in cells if cell.lower() not in _NO_VALUE and cell[0] != "#"]
    try:
        found = (
            _flags(filled)
            or _numbers(name, filled, options.decimal_mark, notes)
            or _dates(name, filled, options.date_order)
        )
    except DoubtError as doubt:
        notes.append(f"{quoted(name)} is kept as text: {doubt}")
        found = {}
    return {cell: found[cell] if cell in found else plainly_typed(cell) for cell in cells}


def _flags(cells: list[str]) -> dict[str, Scalar]:
    """Read a column of PostgreSQL's t and f as flags, and one of yes and no as 1 and 0.

    A column of only F is left alone, since that may be a grade or a gender.
    """
    words = {cell.lower() for cell in cells}
    if {*cells} <= {"t", "f"} or words == {"t", "f"}:
        return {cell: bool(read_flag(cell)) for cell in cells}
    if words <= _BITS and not words <= _FLAGS.keys():
        return {cell: 1 if read_flag(cell) else 0 for cell in cells}
    return {}


def _numbers(
    name: str, cells: list[str], mark: DecimalMark | None, notes: list[str]
) -> dict[str, Scalar]:
    """Read a column of amounts such as "$1,200.50"; empty if it does not hold numbers."""
    if mark != "," and all(_PLAIN_NUMBER.fullmatch(x) or _EXPONENT.fullmatch(x) for x in cells):
        return {cell: float(cell) for cell in cells if _EXPONENT.fullmatch(cell)}
    written = [cell for cell in cells if amounts.AMOUNT.fullmatch(cell)]
    currencies = sorted({*filter(None, map(amounts.currency_of, written))})
    if len(written) < (0.5 if currencies else 1) * len(cells):
        return {}
    mark = mark or amounts.decimal_mark(written)
    found: dict[str, Scalar] = {}
    for cell in written:
        if (number := amounts.read_amount(cell, mark, is_price=bool(currencies))) is None:
            return {}
        found[cell] = number
    if len(currencies) > 1:
        notes.append(f"{quoted(name)} mixes {', '.join(currencies)}, which are not converted")
    return found


def _dates(name: str, cells: list[str], order: DateOrder | None) -> dict[str, Scalar]:
    """Read a column of dates as ISO 8601 text, which filters compare as moments.

    A version number, such as 1.2.10, is not taken for a date.
    """
    if _OF_A_DATE.search(name) and all(
        cell.isdecimal() and len(cell) == 5 and int(cell) in times.EXCEL_DAYS for cell in cells
    ):
        return {cell: (date(1899, 12, 30) + timedelta(int(cell))).isoformat() for cell in cells}
    dates = [cell for cell in cells if times.is_a_date(cell)]
    if sum("." not in cell or len(cell) > 7 for cell in dates) < 0.8 * len(cells):
        return {}
    order, found = order or times.date_order(dates), dict[str, Scalar]()
    for cell in dates:
        if from_iso(cell) is None:
            with suppress(InvalidInputError):
                moment = times.read_date(cell, order)
                found[cell] = moment.isoformat() if ":" in cell else moment.date().isoformat()
    return found
