"""The kinds of value that filters compare: text, numbers, dates and flags."""

import math
import re
from datetime import UTC, datetime
from decimal import Decimal
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from app.attributes import Scalar
from app.clock import from_iso
from app.text import caseless

_NUMBER = re.compile(r"[+-]?(\d++(\.\d*+)?|\.\d++)([eE][+-]?\d{1,4})?", re.ASCII)
_DAY_SECONDS = 86_400


class Kind(IntEnum):
    TEXT = 0
    NUMBER = 1
    DATE = 2
    FLAG = 3

    @property
    def plural(self) -> str:
        return ("text", "numbers", "dates", "flags")[self]


class Typed(NamedTuple):
    """A stored value in the forms by which a whole catalog is compared at once."""

    kind: Kind
    key: int
    """For text and flags, a hash that ignores case."""
    position: float
    """Where it is in its kind's order: a number, or a date's seconds; else NaN."""


class Period(NamedTuple):
    """The seconds that a date stands for, from `start` up to but not including `end`."""

    start: float
    end: float


@lru_cache(maxsize=1024, typed=True)  # A catalog repeats few values many times.
def typed(value: Scalar) -> Typed:
    """A stored value as a `Typed`. A flag, or text that spells a number, orders as a number."""
    if isinstance(value, bool):
        return Typed(Kind.FLAG, text_key(str(value)), float(value))
    if not isinstance(value, str):
        return Typed(Kind.NUMBER, 0, float(value))
    if (seconds := from_iso(value)) is not None:
        return Typed(Kind.DATE, 0, seconds)
    return Typed(Kind.TEXT, text_key(value), float(value) if _NUMBER.fullmatch(value) else math.nan)


def text_key(text: str) -> int:
    return hash(caseless(text))


def read_number(text: str) -> int | float | None:
    """The number that a text spells, or None. A whole one stays exact, however long."""
    if not _NUMBER.fullmatch(text):
        return None
    number = float(text)
    return int(Decimal(text)) if 2**53 <= abs(number) < math.inf and _is_whole(text) else number


def _is_whole(text: str) -> bool:
    """Whether a number's text is an integer. With an exponent it is a float, as in JSON."""
    return "e" not in text.lower()


def read_period(text: str) -> Period | None:
    """The period that a text names: a year, a day in UTC, or one moment; else None."""
    if len(text) == 4 and text.isascii() and text.isdigit() and 0 < int(text) < 9999:
        return Period(*(datetime(int(text) + k, 1, 1, tzinfo=UTC).timestamp() for k in (0, 1)))
    if (start := from_iso(text.upper())) is None:
        return None
    is_day = len(text) == len("2000-01-01")
    return Period(start, start + _DAY_SECONDS if is_day else math.nextafter(start, math.inf))
