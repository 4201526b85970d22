"""Reading a column of ratings: what is a rating, what means "not rated", and what is off scale."""

import math
import shlex
from collections.abc import Iterable
from itertools import pairwise

from app.core.scale import Scale
from app.errors import InvalidInputError
from app.files.formats.cells import read_number
from app.text import quoted

_MAX_DISTINCT = 10_000


class RatingReader:
    """Reads ratings, and remembers their values, to suggest a scale if they do not fit."""

    def __init__(self, missing: Iterable[str], placeholders: Iterable[str]) -> None:
        self._missing = {_meaning(text) for text in missing}
        if "" in self._missing:
            self._missing.update(map(_meaning, placeholders))
        self._seen: set[float] = set()

    def is_rated(self, cell: str) -> bool:
        return _meaning(cell) not in self._missing

    def read(self, scale: Scale | None, cell: str) -> float:
        """A cell's rating; NaN for one that means "not rated"."""
        rating = _meaning(cell)
        if rating in self._missing:
            return math.nan
        if isinstance(rating, str):
            fault = f"{quoted(cell)} is not a number" if rating else "is blank"
            typed = shlex.quote(rating) if rating.isprintable() and len(rating) < 40 else "VALUE"
            raise InvalidInputError(
                f"the rating {fault} (if that means 'not rated', pass --missing {typed})"
            )
        self._seen.add(rating)
        if len(self._seen) > _MAX_DISTINCT:  # The ends are what matters.
            values = sorted(self._seen)
            self._seen = {*values[:3], *values[::100], *values[-3:]}
        if scale and rating not in scale:
            raise InvalidInputError(f"the rating {rating:.12g} is outside the scale {scale}")
        return rating

    def advice(self, scale: Scale | None) -> str:
        """The options that would make all values read so far fit the scale; empty if they do."""
        values = sorted(self._seen)
        if not values:
            return ""
        if scale is None or (values[0] in scale and values[-1] in scale):
            lone = [f"{mark:.12g}" for mark in _marks(values) if mark and len(values) > 3]
            return "".join(
                f"{mark} stands apart from the other ratings; "
                f"if it means 'not rated', pass --missing {mark}"
                for mark in lone[:1]
            )
        text = (
            f"the file's ratings run from {values[0]:.12g} to {values[-1]:.12g}, but the scale is "
            f"{scale}: pass "
        )
        whole = _scale_option(values, scale)
        marks = [mark for mark in _marks(values) if mark not in scale]
        if not marks:
            return text + whole
        rest = _scale_option([value for value in values if value not in marks], scale)
        missing = " ".join([rest, *(f"--missing {mark:.12g}" for mark in marks)]).strip()
        return f"{text}{missing} if that value means 'not rated', or else {whole}"


def _marks(values: list[float]) -> list[float]:
    """The values at either end that may mean "not rated": 0, or a lone one beyond a gap."""
    if len(values) < 2:
        return [value for value in values if value <= 0]
    first, *middle = gaps = [above - below for below, above in pairwise(values)]
    low = values[0] <= 0 and first > 1.5 * max(middle[:-1] or middle, default=0)
    low |= values[0] in (0, -1) and values[1] >= 0.5
    high = (len(values) > 2 and gaps[-1] > 2 * (values[-2] - values[0])) or values[-1] in (99, 999)
    return [values[0]] * low + [values[-1]] * high


def _scale_option(values: list[float], scale: Scale) -> str:
    """The `--scale` for some values: rounded out to halves, and no narrower than the stored one."""
    if all(value in scale for value in values):
        return ""
    low, high = min(scale.low, values[0] // 0.5 / 2), max(scale.high, -(-values[-1] // 0.5) / 2)
    if high > scale.high:  # A small file need not hold the very top of a usual scale.
        high = next((top for top in (10, 100) if 0.8 * top <= high <= top), high)
    return f"--scale={low:.12g}:{high:.12g}"


def _meaning(cell: str) -> float | str:
    """A cell as it is compared: numbers by value, so that a missing value of 99 matches 99.0."""
    number = read_number(cell)
    return cell.strip().lower() if number is None else number
