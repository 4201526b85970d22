"""An item's attributes: text, numbers, flags and lists of them, under names of the caller's."""

import math
import re
from collections.abc import Mapping
from typing import Any

from app.errors import InvalidInputError
from app.text import caseless, check_id, clean_title, quoted

MAX_ATTRIBUTES = 100
MAX_LIST_LENGTH = 100

Scalar = bool | int | float | str
Value = Scalar | list[Scalar]
Attributes = Mapping[str, Value]

_OPERATOR = re.compile("[<>=!]")


def clean_attributes(given: Mapping[str, object]) -> dict[str, Value]:
    """Checked attributes, without those whose value is null, blank or an empty list."""
    if len(given) > MAX_ATTRIBUTES:
        raise InvalidInputError(f"an item has at most {MAX_ATTRIBUTES} attributes")
    cleaned = {_name(name): _value(name, value) for name, value in given.items()}
    return {name: value for name, value in cleaned.items() if value is not None}


def updated_attributes(stored: Attributes, given: Mapping[str, object]) -> dict[str, Value]:
    """The stored attributes with some replaced. `price` replaces `Price`, as filters match both."""
    respelled = {caseless(name) for name in given if name not in stored}
    kept = {name: value for name, value in stored.items() if caseless(name) not in respelled}
    return clean_attributes({**kept, **given})


def value_of(attributes: Attributes, name: str) -> Value | None:
    """An attribute's value, whatever the case of its name."""
    if name in attributes:
        return attributes[name]
    key = caseless(name)
    return next((value for one, value in attributes.items() if caseless(one) == key), None)


def changed_names(old: Attributes, new: Attributes) -> list[str]:
    """The attributes that were added, removed, or given another value or type of value."""
    changed = [name for name in old if name not in new]
    for name, value in new.items():
        before = old.get(name)
        # To Python, true equals 1, also inside a list.
        is_retyped = type(before) is not type(value)
        if is_retyped or before != value or (type(value) is list and repr(before) != repr(value)):
            changed.append(name)
    return changed


def by_shape(attributes: Mapping[str, Value | None]) -> dict[str, Any]:
    """Single and list attributes as two fields, since released clients expect no list."""
    lists = {name: value for name, value in attributes.items() if isinstance(value, list)}
    single = {name: value for name, value in attributes.items() if name not in lists}
    return {"attributes": single, "list_attributes": lists}


def _name(name: str) -> str:
    if _OPERATOR.search(check_id(name, "an attribute's name")):
        raise InvalidInputError(f"the attribute {quoted(name)} has one of < > = ! in its name")
    return name


def _value(name: str, value: object) -> Value | None:
    if not isinstance(value, list):
        return _scalar(name, value)
    if len(value) > MAX_LIST_LENGTH:
        raise InvalidInputError(f"the attribute {quoted(name)} lists over {MAX_LIST_LENGTH} values")
    return [scalar for one in value if (scalar := _scalar(name, one)) is not None] or None


def _scalar(name: str, value: object) -> Scalar | None:
    if value is None or isinstance(value, str):
        return clean_title(value, f"the attribute {quoted(name)}")
    if not isinstance(value, int | float):
        raise InvalidInputError(
            f"the attribute {quoted(name)} is no text, number or flag, nor a list of them"
        )
    if abs(value) > 1e300 or math.isnan(value):
        raise InvalidInputError(f"the attribute {quoted(name)} is not a finite number")
    return value
