"""What a caller can ask about people, and the shapes of the answers."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import ConfigDict, Field

from app.service.answers.queries import DEFAULT_LIMIT, PersonalQuery, RepeatsQuery, UserFilter
from app.service.answers.responses import Listing, Named, Personal, Reasons, doc
from app.service.fields import MAX_LIMIT, Id, Shelf

MAX_SIMILAR = 100
MAX_MAILING = 50_000
MAX_GROUP = 10


class SimilarUsersQuery(PersonalQuery, UserFilter):
    limit: int = Field(default=DEFAULT_LIMIT, ge=1, le=MAX_SIMILAR, description="Users to return.")


class AudienceQuery(UserFilter):
    limit: int = Field(default=DEFAULT_LIMIT, ge=1, le=MAX_LIMIT, description="Users to return.")


class MailingQuery(AudienceQuery):
    model_config = ConfigDict(extra="forbid")

    limit: int = Field(default=MAX_LIMIT, ge=1, le=MAX_MAILING, description="Users to return.")


class GroupQuery(PersonalQuery, RepeatsQuery):
    """A request for a group's recommendations.

    `repeats=include` may list what some members have had, and `only` lists nothing else.
    """

    user: list[Id] = Field(min_length=1, max_length=MAX_GROUP, description="A member. Repeatable.")
    shelf: Shelf = None


@dataclass
class SimilarUser:
    user_id: Annotated[str, doc(example="15")]
    score: Annotated[float, doc("How alike the two choose and rate, up to 1.", 0.41)]
    reason: Annotated[str, doc(example="You both like Alien (1979) and Brazil (1985).")]
    reasons: Reasons


@dataclass
class SimilarUsers(Listing, Personal):
    similar: list[SimilarUser]


@dataclass
class ItemForUser:
    """One user's predicted rating of an item, and the reason as it is worded for them."""

    user_id: Annotated[str, doc(example="15")]
    score: Annotated[float, doc("The item's score in their own recommendations.")]
    rating: Annotated[float, doc("Their predicted rating.", 4.62)]
    reason: Annotated[str, doc("Worded for them.", "Often chosen by people who chose Heat (1995).")]
    reasons: Reasons


@dataclass
class RecommendedUsers(Listing):
    item_id: Annotated[str, doc("For a variant, its product's.", "858")]
    users: list[ItemForUser]


@dataclass
class GroupEntry(Named):
    score: Annotated[float, doc("About 1 for an item that is among every member's own best.")]
    members: list[ItemForUser]


@dataclass
class GroupRecommendations(Listing):
    recommendations: list[GroupEntry]
