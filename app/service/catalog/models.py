"""The shapes of items, as they are given, searched for and described."""

from functools import partial
from typing import Annotated

from pydantic import (
    AfterValidator,
    Field,
    StrictBool,
    StrictInt,
)

from app.attributes import MAX_ATTRIBUTES, Scalar, clean_attributes
from app.service.catalog.filters import ItemFilter, Warnings
from app.service.fields import MAX_LIMIT, Answer, Body, Id, JsonId, Named, Number, Page, Paged
from app.text import (
    MAX_DESCRIPTION_LENGTH,
    MAX_TAGS,
    MAX_TITLE_LENGTH,
    clean_description,
    clean_tags,
    clean_title,
)

_Scalar = StrictBool | StrictInt | Number | str | None


def _checked(attributes: dict[str, object]) -> dict[str, object]:
    """Refuse wrong attributes, but keep the nulls that cleaning would drop."""
    clean_attributes(attributes)
    return attributes


class ItemFields(Body):
    """The fields of an item to store. A field that is left out keeps its value."""

    title: Annotated[str | None, AfterValidator(clean_title)] = Field(
        default=None,
        examples=["The Godfather (1972)"],
        description=f"At most {MAX_TITLE_LENGTH} characters.",
    )
    tags: Annotated[tuple[str, ...], AfterValidator(clean_tags)] = Field(
        default=(), max_length=MAX_TAGS, examples=[["Crime", "Drama"]]
    )
    hidden: bool = Field(default=False, strict=True, description="Keep it out of every answer.")
    attributes: Annotated[dict[str, _Scalar | list[_Scalar]], AfterValidator(clean_attributes)] = (
        Field(
            default={},
            max_length=MAX_ATTRIBUTES,
            description="Text, numbers, flags or lists, for `where`. They replace the stored ones.",
            examples=[{"year": 1972, "in_stock": True}],
        )
    )
    description: Annotated[str | None, AfterValidator(clean_description)] = Field(
        default=None,
        description=f"Plain text of at most {MAX_DESCRIPTION_LENGTH} characters.",
        examples=["The youngest son of a crime family takes over its business."],
    )
    series: Annotated[str | None, AfterValidator(partial(clean_title, what="a series"))] = Field(
        default=None,
        description="A name that the parts of its series share. It replaces what a rebuild learns.",
        examples=["The Godfather"],
    )
    position: Number | None = Field(default=None, description="Its place in that series.")
    variant_of: JsonId | None = Field(
        default=None, description="The product that it is a size, a colour or a SKU of."
    )


class ItemPatch(ItemFields):
    """Changes to an item. A field, or an attribute, that is left out keeps its value."""

    attributes: Annotated[dict[str, _Scalar | list[_Scalar]], AfterValidator(_checked)] = Field(
        default={},
        max_length=MAX_ATTRIBUTES,
        description="They are merged into the stored ones. Null removes one.",
        examples=[{"in_stock": False}],
    )


class ItemSearch(ItemFilter, Page):
    q: str = Field(
        default="",
        max_length=200,
        description="Words from the title or the id. Case, accents and punctuation inside a word "
        "do not count.",
    )
    id: list[Id] = Field(
        default=[], max_length=MAX_LIMIT, description="List only these items. Repeatable."
    )
    include_hidden: bool = Field(default=False, description="List hidden items too.")
    include_variants: bool = Field(default=False, description="List variants beside products.")
    variant_of: Id | None = Field(default=None, description="List only this item's variants.")
    series_of: Id | None = Field(
        default=None, description="List only this item's series, stated or learnt, in its order."
    )


class Neighbor(Named):
    weight: float = Field(description="The weight of the edge.", examples=[0.21])
    co_raters: int = Field(description="Users who rated both items.", examples=[1043])


class StoredItem(Named):
    tags: list[str] = Field(examples=[["Crime", "Drama"]])
    hidden: bool
    attributes: dict[str, Scalar] = Field(examples=[{"year": 1972, "in_stock": True}])
    list_attributes: dict[str, list[Scalar]] = Field(
        description="The attributes that are lists. A `PUT` takes them in `attributes`.",
        examples=[{"languages": ["en", "it"]}],
    )
    support: int = Field(description="The item's ratings in the graph.", examples=[200])
    audience: int = Field(description="Its users in the graph, by ratings and by events.")
    description: str | None
    series: str | None = Field(description="The series that it states, not one that is learnt.")
    position: float | None
    variant_of: str | None


class Items(Paged):
    warnings: Warnings
    items: list[StoredItem]
    hidden_by_family: list[str] = Field(
        description="The ids of those `items` that no answer names although their own `hidden` is "
        "false: a product whose variants are all hidden, or a variant of a hidden item."
    )


class Neighbors(Answer):
    item_id: str
    graph_version: int | None
    neighbors: list[Neighbor] = Field(description="Strongest first.")
