"""What a caller can ask, with its limits."""

from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    WithJsonSchema,
    model_validator,
)

from app.core.config import Method
from app.text import MAX_ID_LENGTH, MAX_TAGS, MAX_TITLE_LENGTH, check_id, clean_tags, clean_title

MAX_LIMIT = 1000
MAX_BATCH = 10_000
MAX_TERMS = 50_000
DEFAULT_LIMIT = 10

Polarity = Literal["positive", "negative"]


def _digits(value: object) -> object:
    return str(value) if type(value) is int else value


ID_SCHEMA = {"type": "string", "minLength": 1, "maxLength": MAX_ID_LENGTH}
Id = Annotated[str, AfterValidator(check_id), WithJsonSchema(ID_SCHEMA)]
JsonId = Annotated[
    Id,
    BeforeValidator(_digits),
    WithJsonSchema({"anyOf": [ID_SCHEMA, {"type": "integer"}]}),
    Field(description="Opaque text; an integer is taken as its digits.", examples=["858"]),
]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Offset = Annotated[int, Field(ge=0, le=10**9, description="Entries to pass over.")]
_Ids = Annotated[list[Id], Field(max_length=MAX_LIMIT)]


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class NewRating(_Body):
    rating: Number = Field(description="On the database's scale.", examples=[4.5])
    timestamp: Number | None = Field(
        default=None, gt=-1e11, lt=1e11, description="Seconds since 1970; now if left out."
    )


class ItemRating(NewRating):
    item_id: JsonId


class UserRating(ItemRating):
    user_id: JsonId


class RatingBatch(_Body):
    """Stored all or not at all. Of a repeated pair, the last rating counts."""

    ratings: list[UserRating] = Field(max_length=MAX_BATCH)


class Visitor(_Body):
    """Someone's ratings, used for this answer and not stored."""

    ratings: list[ItemRating] = Field(
        examples=[[{"item_id": "858", "rating": 5}, {"item_id": "1", "rating": 2}]]
    )


class ItemFields(_Body):
    """A field that is left out keeps its value."""

    title: Annotated[str | None, AfterValidator(clean_title)] = Field(
        default=None,
        examples=["The Godfather (1972)"],
        description=f"At most {MAX_TITLE_LENGTH} characters.",
    )
    tags: Annotated[tuple[str, ...], AfterValidator(clean_tags)] = Field(
        default=(), max_length=MAX_TAGS, examples=[["Crime", "Drama"]]
    )
    hidden: bool = Field(default=False, strict=True, description="Keep it out of every answer.")


class RatingScale(_Body):
    """Both ends are legal ratings."""

    low: Number = Field(examples=[1])
    high: Number = Field(examples=[5])


class Page(BaseModel):
    limit: int = Field(default=100, ge=1, le=MAX_LIMIT, description="Entries to return.")
    offset: Offset = 0


class ItemSearch(Page):
    q: str = Field(default="", max_length=200, description="Words from the title or the id.")
    include_hidden: bool = Field(default=False, description="List hidden items too.")


class DetailQuery(BaseModel):
    method: Method = Field(default="sfr", description="The estimator.")
    explain: int | None = Field(default=None, ge=0, description="Terms to list; all if left out.")


class ListQuery(BaseModel):
    limit: int | None = Field(
        default=None,
        ge=1,
        le=MAX_LIMIT,
        description=f"Entries to return: {DEFAULT_LIMIT} if left out, or all of `item`.",
    )
    offset: Offset = 0
    item: _Ids = Field(default=[], description="Only these items. Repeatable.")
    exclude: _Ids = Field(default=[], description="Not these items. Repeatable.")
    tag: list[str] = Field(
        default=[], max_length=MAX_TAGS, description="Only items with every such tag. Repeatable."
    )
    min_support: int = Field(
        default=0, ge=0, le=10**9, description="Only items with this many ratings in the graph."
    )
    method: Method = Field(default="sfr", description="The estimator of the ratings.")
    explain: int = Field(default=3, ge=0, le=MAX_TERMS, description="Terms to list for each entry.")

    @property
    def size(self) -> int:
        return self.limit or len(self.item) or DEFAULT_LIMIT

    @model_validator(mode="after")
    def _not_too_many_terms(self) -> Self:
        if self.size * self.explain > MAX_TERMS:
            raise ValueError(f"limit times explain must be at most {MAX_TERMS}")
        return self


class CentersQuery(BaseModel):
    limit: int = Field(default=DEFAULT_LIMIT, ge=1, le=100, description="Entries in each list.")
    polarity: Polarity | None = Field(default=None, description="Only centers of this kind.")
    influences: int = Field(
        default=5, ge=0, le=50, description="Influenced items to list for each."
    )
