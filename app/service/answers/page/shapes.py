"""What a caller can ask of a page, and the shape of its answer."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from app.attributes import Value
from app.core.ranking.pipeline import Rule
from app.service.answers.queries import MAX_LIKES, Visitor
from app.service.answers.responses import (
    CenterPreference,
    Listing,
    Named,
    Personal,
    Reasons,
    doc,
)
from app.service.catalog.filters import ItemFilter
from app.service.fields import MAX_LIMIT, Id
from app.service.shelves.definitions import ShelfDefinition, Source

MAX_ON_A_PAGE = 20
DEFAULT_SHELVES = ("recommendations", "interests", "trending")


class ShelvesQuery(ItemFilter):
    """A request for a page. Its filters apply to every shelf, beside the shelf's own."""

    shelf: list[Id] = Field(
        default=[],
        max_length=MAX_ON_A_PAGE,
        description=f"A shelf, in the page's order. Repeatable. By default {DEFAULT_SHELVES}.",
    )
    item: list[Id] = Field(
        default=[],
        max_length=MAX_LIKES,
        description="The product in view, or the cart's, for `similar` and `together`. No shelf "
        "lists it. Repeatable.",
    )
    exclude: list[Id] = Field(
        default=[], max_length=MAX_LIMIT, description="Not these items. Repeatable."
    )
    degrade: bool = Field(
        default=False,
        description="While the database is away, answer as for a new visitor and not with a 503. "
        "Stored restrictions cannot hold then.",
    )


class PageVisitor(Visitor):
    """What someone has done and asked for, and any shelves to try out. Nothing is stored."""

    shelves: dict[Id, ShelfDefinition] = Field(
        default={},
        max_length=MAX_ON_A_PAGE,
        description="Drafts by name, which `shelf` can name in the place of stored shelves.",
    )


@dataclass
class ShelfEntry(Named):
    rating: Annotated[float, doc("The predicted rating.", 4.62)]
    score: Annotated[float, doc("What orders the source's list. A rule can place a lower one.")]
    reason: str
    reasons: Reasons
    rule: Annotated[Rule | None, doc("The rule that placed or lifted it.")]
    attributes: Annotated[dict[str, Value], doc("Those in the shelf's `fields` that it has.")]


@dataclass
class RowCenter(Named):
    """The item that a row of `interests` is about."""

    preference: Annotated[CenterPreference | None, doc("The user's preference that bears on it.")]


@dataclass
class ShelfRow:
    name: Annotated[str, doc("The shelf's. Each row of `interests` has the same.", "home")]
    source: Annotated[Source, doc("`trending` for the control group.")]
    control: Annotated[bool, doc("Whether the user is in the shelf's control group.")]
    center: RowCenter | None
    heading: Annotated[str | None, doc("For a row with a center.", "Because you chose Sencha")]
    heading_code: Annotated[str | None, doc("Stable. A later release may add codes.")]
    items: list[ShelfEntry]


@dataclass
class ShelvesPage(Listing, Personal):
    shelves: list[ShelfRow]
