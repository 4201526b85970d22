"""What a caller can ask about a person, with its limits."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, WithJsonSchema, model_validator

from app.core.config import Method
from app.core.interactions.rows import KINDS, Kind
from app.core.lists import Repeats
from app.service.answers.warnings import of_the_graph, of_unknown_items
from app.service.catalog.filters import FilterWarning, ItemFilter
from app.service.catalog.view import Catalog
from app.service.fields import ID_SCHEMA, MAX_LIMIT, Body, Id, JsonId, Moment, Offset, Query, Shelf
from app.service.ratings.events import ItemEvent
from app.service.ratings.models import ItemRating
from app.service.ratings.omissions import LeftOut
from app.service.taste.preferences import MAX_PREFERENCES, ItemPreference
from app.service.taste.restrictions import Restrictions

MAX_TERMS = 50_000
MAX_LIKES = 100
DEFAULT_LIMIT = 10

Polarity = Literal["positive", "negative"]


_Ids = Annotated[list[Id], Field(max_length=MAX_LIMIT)]
_MANY_IDS = {"type": "array", "items": ID_SCHEMA, "maxItems": MAX_LIKES}
# A generated client may still pass one id, or none.
_Likes = Annotated[
    list[Id],
    Field(max_length=MAX_LIKES),
    WithJsonSchema({"anyOf": [_MANY_IDS, ID_SCHEMA, {"type": "null"}]}),
]
_Series = Annotated[
    Literal["all", "next"],
    Field(description="`next` lists of each series only the first part that the user lacks."),
]


class Visitor(Body):
    """What someone has done and asked for. It is used for this answer, and not stored."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "ratings": [{"item_id": "858", "rating": 5}, {"item_id": "1", "rating": 2}],
                    "events": [{"item_id": "260", "kind": "like"}],
                }
            ]
        }
    )

    ratings: list[ItemRating] = Field(default=[])
    events: list[ItemEvent] = Field(default=[])
    preferences: list[ItemPreference] = Field(default=[], max_length=MAX_PREFERENCES)
    restrictions: Restrictions | None = Field(
        default=None, description="If given, these replace those of `copy_of`."
    )
    copy_of: JsonId | None = Field(
        default=None,
        description="A stored user to start from. A rating or preference here replaces theirs.",
    )
    without: list[LeftOut] = Field(
        default=[],
        max_length=MAX_LIMIT,
        description="That user's ratings, events and preferences to leave out.",
    )


class PersonalQuery(Query):
    allow_unknown: bool = Field(
        default=False, description="Answer an unknown user as a new visitor, and not with a 404."
    )


class DetailQuery(PersonalQuery):
    method: Method = Field(default="sfr", description="The estimator.")
    explain: int | None = Field(default=None, ge=0, description="Terms to list; all if left out.")


class PageQuery(ItemFilter):
    limit: int | None = Field(
        default=None,
        ge=1,
        le=MAX_LIMIT,
        description=f"Entries to return: {DEFAULT_LIMIT} if left out, or all of `item`.",
    )
    offset: Offset = 0
    item: _Ids = Field(default=[], description="Only these items. Repeatable.")
    exclude: _Ids = Field(default=[], description="Not these items. Repeatable.")
    min_support: int = Field(
        default=0, ge=0, le=10**9, description="Only items with this many users in the graph."
    )
    diversity: float = Field(
        default=0,
        ge=0,
        le=1,
        description="How far an entry marks down later ones that are like it.",
    )

    series: _Series = "all"

    @property
    def size(self) -> int:
        return self.limit or len(self.item) or DEFAULT_LIMIT

    @property
    def named_items(self) -> list[str]:
        """The ids that the answer is to be about, and so should exist."""
        return self.item

    def warnings(self, catalog: Catalog) -> list[FilterWarning]:
        unknown = of_unknown_items(catalog, self.named_items)
        return super().warnings(catalog) + unknown + of_the_graph(catalog)


class ShelfQuery(PageQuery):
    view: Literal["full", "basic"] = Field(
        default="full",
        description="`basic` gives each entry just its id, title, rating, score and reason.",
    )
    shelf: Shelf = None


class ListQuery(PersonalQuery, ShelfQuery):
    like: _Likes = Field(
        default=[], description="Only items that are like these, such as a cart's. Repeatable."
    )
    method: Method = Field(default="sfr", description="The estimator of the ratings.")
    explain: int = Field(default=3, ge=0, le=MAX_TERMS, description="Terms to list for each entry.")

    @property
    def named_items(self) -> list[str]:
        """The ids in `like`. Those in `item` need not exist, since any id gets a prediction."""
        return self.like

    @model_validator(mode="after")
    def _not_too_many_terms(self) -> Self:
        if self.size * self.explain > MAX_TERMS:
            raise ValueError(f"limit times explain must be at most {MAX_TERMS}")
        return self


class RepeatsQuery(PageQuery):
    repeats: Repeats = Field(
        default="exclude",
        description="`include` may list what the user has had, and `only` lists nothing else. "
        "Nothing disliked returns, nor anything that was dismissed since they last had it.",
    )
    repeat_kind: list[Literal["rating", "view", "like", "use"]] = Field(
        default=[],
        description="With `repeats=only`: only items with this kind of interaction. Repeatable.",
    )

    @model_validator(mode="after")
    def _kinds_are_of_repeats(self) -> Self:
        if self.repeat_kind and self.repeats != "only":
            raise ValueError("repeat_kind needs repeats=only")
        return self


class RecommendationQuery(ListQuery, RepeatsQuery):
    @property
    def named_items(self) -> list[str]:
        return self.like + self.item


class CentersQuery(PersonalQuery, ItemFilter):
    """A request for interest centers. The filters and `series` apply to `nearby`."""

    limit: int = Field(default=DEFAULT_LIMIT, ge=1, le=100, description="Entries in each list.")
    polarity: Polarity | None = Field(default=None, description="Only centers of this kind.")
    influences: int = Field(
        default=5, ge=0, le=50, description="Entries in each `influences` and `nearby`."
    )
    series: _Series = "all"
    shelf: Shelf = None

    def warnings(self, catalog: Catalog) -> list[FilterWarning]:
        return super().warnings(catalog) + of_the_graph(catalog)


class UserFilter(Query):
    """Limits on which users count. Someone must pass both."""

    user_kind: list[Kind] = Field(
        default=[],
        max_length=len(KINDS),
        description="Only users who have this kind of interaction. Repeatable, for any of some.",
    )
    active_since: Moment = Field(
        default=None,
        description="Only users with a rating or an event at this time or later: seconds since "
        "1970, or as in 2024-06-01.",
    )

    @property
    def limits_users(self) -> bool:
        return bool(self.user_kind) or self.active_since is not None


class ExposureQuery(RepeatsQuery, UserFilter):
    """A request for the items that are recommended to the most people.

    The filters and the paging describe each sampled user's list.
    """

    users: int = Field(default=200, ge=1, le=MAX_LIMIT, description="The users to sample.")
    entries: int = Field(default=20, ge=1, le=MAX_LIMIT, description="The items to return.")


class NewsletterQuery(RepeatsQuery, UserFilter):
    model_config = ConfigDict(extra="forbid")

    reasons: bool = Field(default=False, description="Add each entry's reason, which takes longer.")
