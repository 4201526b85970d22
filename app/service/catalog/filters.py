"""Choosing items by their tags and attributes."""

import math
import operator
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import AfterValidator, Field

from app.attributes import Value
from app.core.kernels.arrays import Mask
from app.errors import InvalidInputError
from app.service.catalog.columns import Column
from app.service.catalog.view import Catalog
from app.service.fields import Query
from app.store.items import Item
from app.text import MAX_TAGS, caseless, quoted

MAX_CONDITIONS = 20

_CONDITION = re.compile(r"([^<>=!]+)(<=|>=|!=|==?|<|>)([^<>=].*)", re.DOTALL)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_ORDERS: dict[str, Callable[[Any, float], Mask]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class _Condition(NamedTuple):
    name: str
    sign: str
    value: str

    @classmethod
    def parse(cls, text: str) -> "_Condition":
        found = _CONDITION.fullmatch(text)
        if found is None or not all(map(str.strip, found.groups())):
            raise InvalidInputError(
                f"{quoted(text)} is no condition; write a name, one of = != < <= > >=, and a value"
            )
        condition = cls(*map(str.strip, found.groups()))
        if condition.sign in _ORDERS and math.isnan(_as_number(condition.value)):
            raise InvalidInputError(f"in {quoted(text)}, {condition.sign} needs a number or a date")
        return condition

    def holds(self, catalog: Catalog) -> Mask:
        """An item without the attribute passes only `!=`."""
        if self.sign in _ORDERS:
            numbers = catalog.column(Column(_number_of, float, (self.name,)))
            return _ORDERS[self.sign](numbers, _as_number(self.value))
        keys = catalog.column(Column(_key_of, np.int64, (self.name,)))
        number = float(self.value) if _NUMBER.fullmatch(self.value) else self.value
        equal = (keys == _key(self.value)) | (keys == _key(number))
        return np.asarray(~equal if self.sign == "!=" else equal)


def _checked(text: str) -> str:
    _Condition.parse(text)
    return text


_Tags = Annotated[list[str], Field(max_length=MAX_TAGS)]


class ItemFilter(Query):
    tag: _Tags = Field(default=[], description="Only items with every such tag. Repeatable.")
    any_tag: _Tags = Field(default=[], description="Only items with one of these. Repeatable.")
    exclude_tag: _Tags = Field(default=[], description="No item with this tag. Repeatable.")
    where: list[Annotated[str, AfterValidator(_checked)]] = Field(
        default=[],
        max_length=MAX_CONDITIONS,
        description="A condition on an attribute, such as `year>=1990` or `in_stock=true`. "
        "Repeatable; all must hold.",
    )

    def passed(self, catalog: Catalog) -> Mask:
        """A new array, with one value for each index."""
        passed = np.full(len(catalog.visible), not self.any_tag)
        for tag in self.any_tag:
            passed |= catalog.tagged(tag)
        for tag in self.tag:
            passed &= catalog.tagged(tag)
        for tag in self.exclude_tag:
            passed &= ~catalog.tagged(tag)
        for text in self.where:
            passed &= _Condition.parse(text).holds(catalog)
        return passed


def _number_of(item: Item, name: str) -> float:
    return _as_number(item.attributes.get(name, ""))


def _as_number(value: Value) -> float:
    """Dates are in order too; other text is NaN."""
    if not isinstance(value, str) or _NUMBER.fullmatch(value):
        return float(value)
    if _DATE.match(value):
        with suppress(ValueError, OverflowError):
            moment = datetime.fromisoformat(value)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return math.nan


def _key_of(item: Item, name: str) -> int:
    return _key(item.attributes.get(name, ""))


def _key(value: Value) -> int:
    """A hash, so that a whole catalog is compared at once. 2.0 is 2, and a flag is its word."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return hash(caseless(str(value)))
