"""An item's attributes: flat text, numbers and flags under names of the caller's choice."""

import math
import re
from collections.abc import Mapping

from app.errors import InvalidInputError
from app.text import check_id, clean_title, quoted

MAX_ATTRIBUTES = 100

Value = bool | int | float | str
Attributes = Mapping[str, Value]

_OPERATOR = re.compile("[<>=!]")


def clean_attributes(given: Mapping[str, object]) -> dict[str, Value]:
    """Without those whose value is null or blank."""
    if len(given) > MAX_ATTRIBUTES:
        raise InvalidInputError(f"an item has at most {MAX_ATTRIBUTES} attributes")
    cleaned = {_name(name): _value(name, value) for name, value in given.items()}
    return {name: value for name, value in cleaned.items() if value is not None}


def _name(name: str) -> str:
    if _OPERATOR.search(check_id(name, "an attribute's name")):
        raise InvalidInputError(f"the attribute {quoted(name)} has one of < > = ! in its name")
    return name


def _value(name: str, value: object) -> Value | None:
    if value is None or isinstance(value, str):
        return clean_title(value, f"the attribute {quoted(name)}")
    if not isinstance(value, int | float):
        raise InvalidInputError(f"the attribute {quoted(name)} is no text, number or flag")
    if abs(value) > 1e300 or math.isnan(value):
        raise InvalidInputError(f"the attribute {quoted(name)} is not a finite number")
    return value
