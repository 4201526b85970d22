"""Reading an event's value: a number as people write it, or a duration in seconds."""

import math
from functools import cached_property

from app.attributes import Scalar
from app.core.interactions.rows import MAX_VALUE
from app.errors import InvalidInputError
from app.files.formats.cells import read_number
from app.files.meaning import looks
from app.files.meaning.attribute_types import written_numbers
from app.files.meaning.layout import Layout
from app.files.meaning.report import DoubtError
from app.text import quoted


class ValueReader:
    """Only a column that the caller has named can fail a row. In any other, a bad cell is none."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._is_strict = layout, "value" in layout.given

    def __call__(self, cell: str) -> float:
        text = cell.strip()
        if span := looks.DURATION.fullmatch(text):
            parts = [int(part) for part in span.groups() if part]
            return float(sum(part * 60**power for power, part in enumerate(reversed(parts))))
        number = None if "," in text else read_number(text)
        if number is None and text:
            number = float(self._written.get(text, math.nan))
        if number is not None and 0 <= number <= MAX_VALUE:
            return number
        if self._is_strict and text:
            raise InvalidInputError(
                f"the value {quoted(cell)} is no number from 0 to {MAX_VALUE:g}"
            )
        return math.nan

    @cached_property
    def _written(self) -> dict[str, Scalar]:
        """The whole column says whether a comma marks decimals or thousands."""
        cells = {cell.strip() for cell in self._layout.whole(self._layout.column("value"))}
        try:
            return written_numbers("", sorted(x for x in cells if x[-1:].isdigit()), [])
        except DoubtError:
            if self._is_strict:
                raise
            return {}
