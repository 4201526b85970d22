"""Choosing items by their tags and attributes, and warning of filters that cannot be meant."""

from collections.abc import Iterator
from difflib import get_close_matches
from functools import cached_property
from itertools import islice
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator

from app.core.kernels.arrays import Mask
from app.service.catalog.conditions import Condition
from app.service.catalog.inverted import Postings
from app.service.catalog.view import Catalog
from app.service.fields import Query
from app.text import MAX_ID_LENGTH, MAX_TAGS, caseless, check_id, clean_title, quoted

MAX_CONDITIONS = 20
MAX_CONDITION_LENGTH = 5000
"""In a body. The length of a URL bounds those of a query."""
MAX_WARNINGS = 10
# The names that one unknown name is compared with, which bounds the cost of a warning.
_MAX_SPELLINGS = 200


class FilterWarning(BaseModel):
    code: str = Field(
        description="`unknown_tag`, `unknown_attribute`, `doubtful_comparison`, `unknown_item`, "
        "`unknown_shelf`, `no_item`, `no_ratings`, `no_graph`, `nothing_known` or `degraded`. A "
        "later release may add codes.",
        examples=["unknown_tag"],
    )
    name: str = Field(
        description="The tag, the attribute or the item's id, as given.", examples=["Comdey"]
    )
    likely: str | None = Field(description="The name that was probably meant.", examples=["Comedy"])
    message: str = Field(examples=["no item has the tag 'Comdey'; did you mean 'Comedy'?"])


Warnings = Annotated[
    list[FilterWarning],
    Field(description="Filters, or fields, that probably do not say what is meant."),
]


def _checked(text: str) -> str:
    Condition.parse(text)
    return text


_Tags = Annotated[list[str], Field(max_length=MAX_TAGS)]


class ItemFilter(Query):
    tag: _Tags = Field(default=[], description="Only items with every such tag. Repeatable.")
    any_tag: _Tags = Field(default=[], description="Only items with one of these. Repeatable.")
    exclude_tag: _Tags = Field(default=[], description="No item with this tag. Repeatable.")
    where: list[Annotated[str, AfterValidator(_checked)]] = Field(
        default=[],
        max_length=MAX_CONDITIONS,
        description="A condition on an attribute, such as `year>=1990`, `in_stock=true` or "
        "`color in (red, blue)`. Repeatable; all must hold.",
    )

    @property
    def has_filters(self) -> bool:
        return bool(self.tag or self.any_tag or self.exclude_tag or self.where)

    def passed(self, catalog: Catalog) -> Mask:
        """For each index, whether the item passes the filters; as a new array."""
        return catalog.by_any_variant(self.matched(catalog))

    def matched(self, catalog: Catalog) -> Mask:
        """Mark the items that pass the filters themselves; a product does not pass by a variant.

        A variant that the user is restricted from passes nothing.
        """
        index, size = catalog.inverted, len(catalog.visible)

        def with_any(tags: list[str]) -> Mask:
            found = (index.tags.get(caseless(tag)) for tag in tags)
            return index.mask((one["slot"] for one in found if one), size)

        passed = with_any(self.any_tag) if self.any_tag else np.ones(size, dtype=np.bool_)
        for tag in self.tag:
            passed &= with_any([tag])
        if self.exclude_tag:
            passed &= ~with_any(self.exclude_tag)
        for condition in self._conditions:
            values = index.attributes.get(caseless(condition.name))
            slots = [values["slot"][condition.matches(values)]] if values else []
            passed &= index.mask(slots, size) ^ condition.is_negated
        return passed if catalog.allowed is None else passed & catalog.allowed

    def warnings(self, catalog: Catalog) -> list[FilterWarning]:
        return list(islice(self._warnings(catalog), MAX_WARNINGS))

    def _warnings(self, catalog: Catalog) -> Iterator[FilterWarning]:
        index = catalog.inverted
        for tag in dict.fromkeys([*self.tag, *self.any_tag, *self.exclude_tag]):
            if caseless(tag) not in index.tags:
                yield unknown_name("tag", tag, index.tags)
        for condition in self._conditions:
            if (values := index.attributes.get(caseless(condition.name))) is None:
                yield unknown_name("attribute", condition.name, index.attributes)
            elif doubt := next(condition.doubts(values), None):
                yield FilterWarning(
                    code="doubtful_comparison", name=condition.name, likely=None, message=doubt
                )

    @cached_property
    def _conditions(self) -> list[Condition]:
        return [Condition.parse(text) for text in self.where]


class FilterBody(ItemFilter):
    """The filters in a JSON body, where a field that is not understood is refused."""

    model_config = ConfigDict(extra="forbid")

    @field_validator("tag", "any_tag", "exclude_tag")
    @classmethod
    def _could_be_tags(cls, tags: list[str]) -> list[str]:
        return [check_id(tag.strip(), "a tag") for tag in tags]

    @field_validator("where")
    @classmethod
    def _are_short_texts(cls, conditions: list[str]) -> list[str]:
        return [clean_title(one, "a condition", MAX_CONDITION_LENGTH) or "" for one in conditions]


def unknown_name(what: str, name: str, known: dict[str, Postings]) -> FilterWarning:
    """The warning that no item has a tag or an attribute, with its likely spelling."""
    name = name[:MAX_ID_LENGTH]
    key = caseless(name)
    # A slip leaves one end of a name as it is, and the longer that end, the likelier the name.
    near = [one for one in known if one[0] == key[:1] or one[-1] == key[-1:]]
    for kept in range(2, len(key)):
        if len(near) > _MAX_SPELLINGS:
            near = [one for one in near if one.startswith(key[:kept]) or one.endswith(key[-kept:])]
    close = get_close_matches(key, near[:_MAX_SPELLINGS], 1, 0.7)
    likely = known[close[0]].name if close else None
    message = f"no item has the {what} {quoted(name)}"
    message += f"; did you mean {quoted(likely)}?" if likely else ""
    return FilterWarning(code=f"unknown_{what}", name=name, likely=likely, message=message)
