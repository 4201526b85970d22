"""The pieces that requests and responses of every kind are made of, with their limits."""

from contextlib import suppress
from difflib import get_close_matches
from itertools import islice
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    WithJsonSchema,
)

from app.clock import from_epoch, from_iso
from app.text import MAX_ID_LENGTH, check_id

MAX_LIMIT = 1000
MAX_BATCH = 10_000
_MAX_IGNORED = 20
_SYNONYMS = {
    word: meant
    for meant, words in {
        "limit": "n k count size top per_page page_size",
        "offset": "page skip start",
        "tag": "category categories genre genres",
        "where": "filter filters",
        "q": "query search",
    }.items()
    for word in words.split()
}


def _digits(value: object) -> object:
    return str(value) if type(value) is int else value


def _seconds(value: object) -> object:
    if isinstance(value, str):
        seconds = from_iso(value)
    elif isinstance(value, int | float) and not isinstance(value, bool):
        seconds = from_epoch(value)
    else:
        return value
    if seconds is None:
        raise ValueError("give seconds or milliseconds since 1970, or a time as 2024-06-01T12:00Z")
    return seconds


def _seconds_in_a_query(value: object) -> object:
    """Read a time from a query string, in which a number arrives as text."""
    with suppress(ValueError):
        value = float(value) if isinstance(value, str) else value
    return _seconds(value)


ID_SCHEMA = {"type": "string", "minLength": 1, "maxLength": MAX_ID_LENGTH}
Id = Annotated[str, AfterValidator(check_id), WithJsonSchema(ID_SCHEMA)]
JsonId = Annotated[
    Id,
    BeforeValidator(_digits),
    WithJsonSchema({"anyOf": [ID_SCHEMA, {"type": "integer"}]}),
    Field(description="Opaque text; an integer is taken as its digits.", examples=["858"]),
]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Timestamp = Annotated[
    Number | None,
    BeforeValidator(_seconds),
    WithJsonSchema({"anyOf": [{"type": "number"}, {"type": "string"}, {"type": "null"}]}),
    Field(
        description="Seconds or milliseconds since 1970, or an ISO 8601 time, in UTC if it has no "
        "zone. Now if left out or in the future."
    ),
]
Moment = Annotated[
    Number | None, BeforeValidator(_seconds_in_a_query), WithJsonSchema({"type": "string"})
]
Shelf = Annotated[
    Annotated[
        str,
        AfterValidator(lambda name: name and check_id(name, "a shelf's name")),
        WithJsonSchema({"type": "string", "maxLength": MAX_ID_LENGTH}),
    ]
    | None,
    Field(
        description="The place on your site, under which `/metrics` counts this. It is not stored.",
        examples=["home"],
    ),
]
Offset = Annotated[int, Field(ge=0, le=10**9, description="Entries to pass over.")]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class IgnoredParameter(BaseModel):
    name: str = Field(examples=["tags"])
    likely: str | None = Field(
        description="The parameter that was probably meant.", examples=["tag"]
    )


class Query(BaseModel):
    """The base of all queries. An unknown parameter is accepted, and named in the answer."""

    model_config = ConfigDict(extra="allow")

    @property
    def ignored(self) -> list[IgnoredParameter]:
        names = (name[:MAX_ID_LENGTH] for name in islice(self.model_extra or (), _MAX_IGNORED))
        return [IgnoredParameter(name=name, likely=self._likely(name.lower())) for name in names]

    def _likely(self, name: str) -> str | None:
        known = type(self).model_fields
        close = get_close_matches(_SYNONYMS.get(name, name), known, 1, 0.7)
        return close[0] if close else None


class Answer(BaseModel):
    ignored_parameters: list[IgnoredParameter] = Field(
        description="Those that this route does not have."
    )


class Page(Query):
    limit: int = Field(default=100, ge=1, le=MAX_LIMIT, description="Entries to return.")
    offset: Offset = 0

    def echo(self, total: int) -> dict[str, Any]:
        """The fields of a `Paged`."""
        return {
            "total": total,
            "limit": self.limit,
            "offset": self.offset,
            "ignored_parameters": self.ignored,
        }


class Paged(Answer):
    total: int = Field(description="Entries on all pages.")
    limit: int
    offset: int


class Named(BaseModel):
    item_id: str = Field(examples=["858"])
    title: str | None = Field(examples=["The Godfather (1972)"])
