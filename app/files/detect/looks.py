"""What a column's values look like, whatever its name says."""

import re
from collections.abc import Callable, Sequence

from app.clock import PLAUSIBLE_EPOCH
from app.files.formats.cells import read_number
from app.files.values.cells import EMAIL
from app.files.values.times import DURATION, EXCEL_DAYS, is_a_date

_YEAR = re.compile(r"c?(1[5-9]|2[01])\d\d(\.0)?")
_OBJECT = re.compile(r"""\[?\{\s*["'][^"']*["']\s*:.*\}\]?""", re.DOTALL)
WORD_WITH_A_DIGIT = re.compile(r"[^\s\d]*\d\S*")


def mostly(test: Callable[[str], object], cells: Sequence[str], share: float = 0.8) -> bool:
    """Whether most of the filled cells pass a test; False if none is filled."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    return bool(filled) and sum(bool(test(cell)) for cell in filled) >= share * len(filled)


def are_years(cells: Sequence[str]) -> bool:
    return mostly(_YEAR.fullmatch, cells)


def are_excel_days(cells: Sequence[str]) -> bool:
    return mostly(lambda cell: int(read_number(cell) or 0) in EXCEL_DAYS, cells, 1)


def are_dates(cells: Sequence[str]) -> bool:
    return mostly(is_a_date, cells)


def are_durations(cells: Sequence[str]) -> bool:
    return mostly(DURATION.fullmatch, cells)


def are_objects(cells: Sequence[str]) -> bool:
    return mostly(_OBJECT.fullmatch, cells, 0.5)


def are_emails(cells: Sequence[str]) -> bool:
    return mostly(EMAIL.fullmatch, cells)


def are_numbers(cells: Sequence[str]) -> bool:
    return mostly(lambda cell: read_number(cell) is not None, cells, 0.5)


def are_small_numbers(cells: Sequence[str]) -> bool:
    """Whether the cells are small numbers, as ratings are."""
    return mostly(lambda cell: (n := read_number(cell)) is not None and abs(n) <= 100, cells, 0.5)


def are_keys(cells: Sequence[str]) -> bool:
    """Whether the cells are codes without spaces, and not a measure, a year or a date."""
    return (
        all(WORD_WITH_A_DIGIT.fullmatch(cell.strip()) for cell in cells)
        and 2 * len(set(cells)) > len(cells)
        and not any(test(cells) for test in (are_small_numbers, are_years, are_dates))
        and not mostly(re.compile(r"\d*[.,]\d+|\d{1,3}").fullmatch, cells, 0.5)
    )


def may_be_a_time(cell: str) -> bool:
    number = read_number(cell)
    if number is None:
        return not cell.strip() or sum(map(str.isdigit, cell)) >= 4
    return number >= PLAUSIBLE_EPOCH


def determines(cells: Sequence[str], others: Sequence[str]) -> bool:
    """Whether one value always comes with the same other value, where both are filled."""
    pairs = {(one, other) for one, other in zip(cells, others, strict=True) if one and other}
    return bool(pairs) and len(pairs) == len(dict(pairs))
