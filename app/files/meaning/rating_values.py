"""Reading a column of ratings: what is a rating, what means "not rated", and what is off scale."""

import math
from collections.abc import Iterable

from app.core.scale import Scale
from app.errors import InvalidInputError
from app.files.formats.cells import read_number
from app.text import quoted


class RatingReader:
    """Remembers the range that it has seen, so that an off-scale file can be told its own."""

    def __init__(self, missing: Iterable[str]) -> None:
        self._missing = {_meaning(text) for text in missing}
        self._lowest, self._highest = math.inf, -math.inf

    def is_rated(self, cell: str) -> bool:
        return _meaning(cell) not in self._missing

    def read(self, scale: Scale | None, cell: str) -> float:
        """NaN for a cell that means "not rated"."""
        rating = _meaning(cell)
        if rating in self._missing:
            return math.nan
        if isinstance(rating, str):
            fault = f"{quoted(cell)} is not a number" if rating else "is blank"
            raise InvalidInputError(
                f"the rating {fault} (if that means 'not rated', pass --missing {quoted(cell)})"
            )
        self._lowest, self._highest = min(self._lowest, rating), max(self._highest, rating)
        if scale and rating not in scale:
            raise InvalidInputError(f"the rating {rating:.12g} is outside the scale {scale}")
        return rating

    def advice(self, scale: Scale | None) -> str:
        """Empty if all that was read fits the scale."""
        low, high = self._lowest, self._highest
        if scale is None or (scale.low <= low and high <= scale.high):
            return ""
        # Rounded outwards to halves, and never narrower than the scale that stored ratings use.
        wider = min(scale.low, low // 0.5 / 2), max(scale.high, -(-high // 0.5) / 2)
        return (
            f"the file's ratings run from {low:.12g} to {high:.12g}, but the scale is {scale}: "
            f"pass --scale={wider[0]:.12g}:{wider[1]:.12g}, or "
            f"--missing {high if high > scale.high else low:.12g} if that means 'not rated'"
        )


def _meaning(cell: str) -> float | str:
    """Numbers compare by value, so that a missing value of 99 also matches 99.0."""
    number = read_number(cell)
    return cell.strip().lower() if number is None else number
