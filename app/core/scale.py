"""The range that ratings lie in."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from app.errors import InvalidInputError

MAX_MAGNITUDE = 1e6
MIN_SPAN = 0.01


@dataclass(frozen=True)
class Scale:
    """A rating scale; both ends are legal ratings."""

    low: float = 1.0
    high: float = 5.0

    def __post_init__(self) -> None:
        bounded = abs(self.low) <= MAX_MAGNITUDE and abs(self.high) <= MAX_MAGNITUDE
        if not (bounded and self.span >= MIN_SPAN):
            raise InvalidInputError(
                f"the scale {self} cannot be used: HIGH must be at least {MIN_SPAN} above LOW, "
                f"and both within {MAX_MAGNITUDE:,.0f} of zero"
            )

    @classmethod
    def parse(cls, text: str) -> "Scale":
        """Read a scale written as `LOW:HIGH`."""
        try:
            low, high = map(float, text.split(":"))
        except ValueError:
            raise InvalidInputError(
                f"{text!r} is not a scale: write LOW:HIGH, such as 1:5 or -10:10"
            ) from None
        return cls(low, high)

    @classmethod
    def covering(cls, ratings: ArrayLike) -> "Scale":
        """The scale from the lowest to the highest of the ratings."""
        values = np.asarray(ratings)
        if values.size == 0 or values.min() == values.max():
            raise InvalidInputError("the ratings do not vary, so their scale has to be given")
        return cls(float(values.min()), float(values.max()))

    @property
    def span(self) -> float:
        return self.high - self.low

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2

    @property
    def top_quarter(self) -> float:
        """The lowest rating that counts as relevant: 4, on a scale of 1 to 5."""
        return self.high - self.span / 4

    def __contains__(self, rating: float) -> bool:
        return self.low <= rating <= self.high

    def __str__(self) -> str:
        return f"{self.low:.12g}:{self.high:.12g}"
