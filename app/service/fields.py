"""The pieces that requests and responses of every kind are made of, with their limits."""

from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    WithJsonSchema,
)

from app.text import MAX_ID_LENGTH, check_id

MAX_LIMIT = 1000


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


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Page(BaseModel):
    limit: int = Field(default=100, ge=1, le=MAX_LIMIT, description="Entries to return.")
    offset: Offset = 0


class Paged(BaseModel):
    total: int = Field(description="Entries on all pages.")
    limit: int
    offset: int


class Named(BaseModel):
    item_id: str = Field(examples=["858"])
    title: str | None = Field(examples=["The Godfather (1972)"])
