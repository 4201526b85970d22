"""What a shelf is made of: a source, filters and rules, with their limits."""

import hashlib
import math
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache, partial
from itertools import combinations, islice
from typing import Annotated, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    WithJsonSchema,
    model_validator,
)

from app.clock import PLAUSIBLE_EPOCH, from_epoch, from_iso
from app.errors import InvalidInputError
from app.service.catalog.filters import MAX_WARNINGS, FilterBody, FilterWarning, unknown_name
from app.service.catalog.view import Catalog
from app.service.fields import Body, JsonId
from app.service.missing import no_such_item
from app.service.shelf_counts import control_name
from app.text import caseless, check_id

MAX_ENTRIES = 100
MAX_RULES = 20
"""Of each kind but pins, of which there can be one for each entry."""
MAX_FIELDS = 20
DEFAULT_ENTRIES = 10
DEFAULT_ROW = 6
"""The entries in each row of `interests`."""

Source = Literal[
    "recommendations", "predictions", "trending", "interests", "again", "similar", "together"
]


def _as_iso(value: object) -> object:
    """A time as ISO 8601 text. Text stays as it is written, for its author to read back."""
    if value is None or (isinstance(value, str) and from_iso(value) is not None):
        return value
    # A smaller number is more likely a date without its hyphens, such as 20270101.
    if isinstance(value, int | float) and value >= PLAUSIBLE_EPOCH:
        with suppress(TypeError, ValueError, OverflowError, OSError):
            return datetime.fromtimestamp(from_epoch(value), UTC).isoformat()  # type: ignore[arg-type]
    raise ValueError(
        "give a date as 2027-01-01, a time as 2027-01-01T12:00Z, or seconds since 1970"
    )


_Moment = Annotated[
    Annotated[str, Field(max_length=40)] | None,
    BeforeValidator(_as_iso),
    WithJsonSchema({"anyOf": [{"type": "string"}, {"type": "number"}, {"type": "null"}]}),
]
_Attribute = Annotated[str, AfterValidator(partial(check_id, what="an attribute's name"))]
_Share = Annotated[float, Field(ge=0, le=1)]


class _Timed(Body):
    model_config = ConfigDict(serialize_by_alias=True)

    start: _Moment = Field(
        default=None, alias="from", description="When the rule starts. A date is 00:00 in UTC."
    )
    until: _Moment = Field(
        default=None, description="When it ends; so a date is the first day off."
    )

    @property
    def period(self) -> tuple[float, float]:
        start, end = (from_iso(one) if one else None for one in (self.start, self.until))
        return -math.inf if start is None else start, math.inf if end is None else end

    def holds_at(self, now: float) -> bool:
        start, end = self.period
        return start <= now < end

    @model_validator(mode="after")
    def _starts_before_it_ends(self) -> Self:
        start, end = self.period
        if start >= end:
            raise ValueError("`until` must be later than `from`")
        return self


class _Selecting(_Timed, FilterBody):
    @model_validator(mode="after")
    def _selects(self) -> Self:
        if not self.has_filters:
            raise ValueError("select its items with tag, any_tag, exclude_tag or where")
        return self


class PinRule(_Timed):
    """One item at one place."""

    item_id: JsonId
    position: int = Field(ge=1, le=MAX_ENTRIES, description="The first place is 1.")


class BoostRule(_Selecting):
    """A factor on the scores of the matching items."""

    factor: float = Field(ge=0.01, le=100, description="Under 1, it lowers them.", examples=[2])


class PromoteRule(_Selecting):
    """A share of the places for the user's best matching items, however low their scores."""

    share: _Share = Field(gt=0, description="Rounded, to at least one place.", examples=[0.25])


class CapRule(_Timed, FilterBody):
    """At most `max` of the matching items; with an `attribute`, for each of its values."""

    attribute: _Attribute | None = Field(default=None, examples=["brand"])
    max: int = Field(ge=1, le=MAX_ENTRIES, examples=[2])

    @model_validator(mode="after")
    def _selects(self) -> Self:
        if not (self.attribute or self.has_filters):
            raise ValueError("give an attribute, or select with tag, any_tag, exclude_tag or where")
        return self


class ShelfDefinition(FilterBody):
    """A list for a page. Its filters apply to every entry, also to those that a rule places."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "source": "recommendations",
                    "limit": 8,
                    "pin": [{"item_id": "858", "position": 1}],
                    "boost": [{"tag": ["Comedy"], "factor": 2}],
                }
            ]
        }
    )

    source: Source
    limit: int | None = Field(
        default=None,
        ge=1,
        le=MAX_ENTRIES,
        description=f"Its entries: {DEFAULT_ENTRIES}, or {DEFAULT_ROW} in each row of `interests`.",
    )
    diversity: _Share = Field(default=0, description="As on the lists' routes.")
    series: Literal["all", "next"] = Field(default="all", description="As on the lists' routes.")
    repeat_kind: list[Literal["rating", "view", "like", "use"]] = Field(
        default=[], max_length=4, description="For `again`: only items with such an interaction."
    )
    fields: list[_Attribute] = Field(
        default=[], max_length=MAX_FIELDS, description="The attributes to give with each entry."
    )
    pin: list[PinRule] = Field(default=[], max_length=MAX_ENTRIES)
    boost: list[BoostRule] = Field(default=[], max_length=MAX_RULES)
    promote: list[PromoteRule] = Field(default=[], max_length=MAX_RULES)
    cap: list[CapRule] = Field(default=[], max_length=MAX_RULES)
    control: _Share = Field(
        default=0, description="The share of users who get trending items in the source's place."
    )

    @property
    def size(self) -> int:
        return self.limit or (DEFAULT_ROW if self.source == "interests" else DEFAULT_ENTRIES)

    def as_stored(self) -> str:
        return self.model_dump_json(include={*ShelfDefinition.model_fields}, exclude_defaults=True)

    def has_in_control(self, name: str, user_id: str | None) -> bool:
        """Whether a user is in the control group of this shelf, which has this `name`.

        A hash decides, so a user stays in their group, and in a control group that grows.
        """
        if not self.control or user_id is None:
            return False
        digest = hashlib.blake2b(f"{name}\n{user_id}".encode(), digest_size=6).digest()
        return int.from_bytes(digest) < self.control * (1 << 8 * len(digest))

    def warnings(self, catalog: Catalog) -> list[FilterWarning]:
        distinct = {one.message: one for one in self._doubts(catalog)}
        return list(islice(distinct.values(), MAX_WARNINGS))

    def _doubts(self, catalog: Catalog) -> Iterator[FilterWarning]:
        yield from super().warnings(catalog)
        rules: list[FilterBody] = [*self.boost, *self.promote, *self.cap]
        for rule in rules:
            yield from rule.warnings(catalog)
        known = catalog.inverted.attributes
        for name in filter(None, [*self.fields, *(cap.attribute for cap in self.cap)]):
            if caseless(name) not in known:
                yield unknown_name("attribute", name, known)
        for pin in self.pin:
            if not catalog.has(pin.item_id):
                message = str(no_such_item(pin.item_id))
                yield FilterWarning(
                    code="unknown_item", name=pin.item_id, likely=None, message=message
                )

    @model_validator(mode="after")
    def _fields_agree(self) -> Self:
        if self.repeat_kind and self.source != "again":
            raise ValueError("repeat_kind is only for the source `again`")
        for number, pin in enumerate(self.pin):
            if pin.position > self.size:
                raise ValueError(
                    f"pin.{number}.position is {pin.position}, but the limit is {self.size}"
                )
        for (first, one), (second, other) in combinations(enumerate(self.pin), 2):
            starts, ends = zip(one.period, other.period, strict=True)
            if one.position == other.position and max(starts) < min(ends):
                raise ValueError(
                    f"pin.{first} and pin.{second} have the position {one.position} at one time"
                )
        return self


def check_name(name: str) -> str:
    """Refuse a name for a stored shelf that `/metrics` would mix with a control group's."""
    if name.endswith(suffix := control_name("")):
        raise InvalidInputError(f"a stored shelf's name cannot end in {suffix!r}")
    return name


BUILT_IN: dict[str, ShelfDefinition] = {
    source: ShelfDefinition(source=source) for source in get_args(Source)
}
"""The shelves that need no set-up. A stored one of the same name takes the place of one."""


@lru_cache(maxsize=256)
def parsed(stored: str) -> ShelfDefinition:
    """Parse a stored definition. The result is cached, since every page reads its shelves anew."""
    return ShelfDefinition.model_validate_json(stored)
