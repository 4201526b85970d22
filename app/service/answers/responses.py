"""The shapes of predictions, recommendations and interest centers.

A page has over a hundred of these objects, all made here from checked data. So they are plain
dataclasses, which pydantic describes and serialises but does not validate.
"""

from dataclasses import dataclass, make_dataclass
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field
from typing_extensions import TypedDict

from app.core.config import Method
from app.core.interactions.rows import EventKind
from app.core.ranking.blend import RISING
from app.core.ranking.scorers import ALIKE, DISMISSED, LIKING, PREFERENCE
from app.core.ranking.signals import SIGNALS
from app.service.answers.queries import Polarity
from app.service.catalog.filters import Warnings
from app.service.fields import IgnoredParameter
from app.store.preferences import Want

DECIMALS = 4
SCORE_DECIMALS = 8
SCORE_PARTS = {
    LIKING: "The chance of liking it; 0 if it is held back.",
    **{signal.name: signal.description for signal in SIGNALS},
    RISING: "What the user's own signals gain, or lose, by how often it is chosen lately.",
    DISMISSED: "What it loses by being close to dismissed items.",
    PREFERENCE: "What it gains, or loses, by the user's preferences for more or less.",
    ALIKE: "With `like`, its similarity; the others are then scaled down.",
}

Basis = Literal["graph", "baseline", "popular"]
Role = Literal["verdict", "because", "although", "statement"]


def doc(description: str | None = None, example: object = None) -> object:
    return Field(description=description, examples=None if example is None else [example])


if TYPE_CHECKING:
    ScoreParts = dict[str, float]
else:
    ScoreParts = TypedDict(
        "ScoreParts", {name: Annotated[float, doc(text)] for name, text in SCORE_PARTS.items()}
    )
    ScoreParts.__doc__ = "`score = liking × (the sum of the others)`."


@dataclass
class Named:
    item_id: Annotated[str, doc(example="858")]
    title: Annotated[str | None, doc(example="The Godfather (1972)")]


@dataclass
class Evidence(Named):
    rating: Annotated[float, doc("The user's rating of this item.", 5.0)]


@dataclass
class CenterEvidence(Named):
    kind: Literal["rating"] | EventKind
    rating: Annotated[float | None, doc("The user's rating; null for an event.", 5.0)]


@dataclass
class Cited(Named):
    """An item that a reason names."""

    kind: Annotated[
        Literal["rating"] | EventKind | None, doc("What the user did with it, if that counts.")
    ]
    rating: Annotated[float | None, doc("The user's rating, if that is the kind.", 5.0)]


@dataclass
class Reason:
    """One part of a sentence, for a site that words its own."""

    code: Annotated[str, doc("Stable. A later release may add codes.", "rated_similar")]
    role: Annotated[Role, doc("A verdict, a clause for or against it, or a sentence of its own.")]
    items: list[Cited]
    tags: list[str]
    words: Annotated[list[str], doc("Words of the title or description that two items share.")]
    numbers: Annotated[dict[str, float], doc(example={"scale_low": 1, "scale_high": 5})]


Reasons = Annotated[list[Reason], doc("All that the English is made from.")]


@dataclass
class Contribution(Named):
    """The term of one rating or, with `method=centers`, of one center."""

    rating: Annotated[
        float,
        doc("The user's rating of this item; for an unrated center, the predicted one.", 5.0),
    ]
    contribution: Annotated[float, doc("What it adds.", 0.31)]


@dataclass
class Explanation:
    """`baseline + Σ contribution + others + clipping = rating`."""

    text: Annotated[
        str, doc(example="Above your usual, because you rated Goodfellas (1990) 5 of 5.")
    ]
    reasons: Reasons
    because: Annotated[
        list[Evidence],
        doc("The ratings of the item's neighbors in the graph that `text` names."),
    ]
    center: Annotated[Named | None, doc("With `method=centers`, the center that `text` names.")]
    tags: Annotated[list[str], doc("The tags that `text` names for broad taste.")]
    baseline: Annotated[float, doc("Expected without personal taste.", 4.21)]
    others: Annotated[float, doc("The sum of the terms that are not listed.", 0.1)]
    clipping: Annotated[float, doc("The effect of staying inside the scale.", 0.0)]
    contributions: Annotated[list[Contribution], doc("The largest terms, largest first.")]


@dataclass
class Range:
    low: Annotated[float, doc(example=3.7)]
    high: Annotated[float, doc(example=5.0)]


@dataclass
class Interval(Range):
    level: Annotated[float, doc("The chance that the real rating is inside.", 0.8)]


@dataclass
class Lender(Named):
    weight: Annotated[float, doc("Its share in the prediction.", 0.2)]


@dataclass
class ContentLink:
    """An item with few ratings, or none, borrows from much rated ones with like content."""

    weight: Annotated[float, doc("The share that is borrowed; it fades as ratings arrive.")]
    items: Annotated[list[Lender], doc("Those that it borrows most from.")]


@dataclass
class Prediction(Named):
    rating: Annotated[float, doc("The predicted rating.", 4.62)]
    user_rating: Annotated[float | None, doc("The user's own rating, if there is one.")]
    basis: Annotated[Basis, doc("`graph` if the user's ratings of other items shaped it.")]
    support: Annotated[int, doc("The item's ratings in the graph.", 200)]
    content_link: Annotated[ContentLink | None, doc("Null unless it is linked by content.")]
    interval: Interval
    neighbor_range: Annotated[Range | None, doc("Of the user's ratings of its neighbors.")]
    beyond_neighbors: Annotated[bool, doc("Outside that range, which kNN cannot reach.")]
    explanation: Explanation


@dataclass
class PickedWith(Named):
    rating: Annotated[float, doc("The user's rating of this item.")]
    weight: Annotated[float, doc("What having rated it adds to the affinity.")]


@dataclass
class PickedWithEvent(Named):
    kind: EventKind
    weight: Annotated[float, doc("What the event adds to the affinity.")]


@dataclass
class Recommendation(Prediction):
    score: Annotated[
        float,
        doc("Affinity times the chance of liking. It orders one list, and has no upper bound."),
    ]
    score_parts: ScoreParts
    held_back: Annotated[bool, doc("Predicted well below the user's mean, and so listed last.")]
    reason: Annotated[str, doc(example="Often chosen by people who chose Goodfellas (1990).")]
    reasons: Reasons
    picked_with: Annotated[list[PickedWith], doc("The user's likes that lead to this one.")]
    picked_with_events: Annotated[list[PickedWithEvent], doc("The user's events that do.")]


@dataclass
class ValuedNeighbor(Named):
    weight: Annotated[float, doc("The strength of the edge.")]
    co_raters: Annotated[int, doc("The people who rated both.")]
    rating: Annotated[float, doc("The user's rating, or else the predicted one.")]
    rated: bool


@dataclass
class Influence(Named):
    effect: Annotated[float, doc("How far the center moves this item.", 0.28)]
    rating: Annotated[float, doc("The user's rating, or else the predicted one.")]
    rated: bool


@dataclass
class CenterPreference(Named):
    """A preference of the user's, and the item that it is stored on."""

    want: Want


@dataclass
class InterestCenter(Named):
    polarity: Polarity
    origin: Annotated[
        Literal["ratings", "picks"],
        doc("`picks` if it comes from events or equal ratings, and so moves no prediction."),
    ]
    strength: Annotated[float, doc("Its size, in rating points.", 0.2)]
    share: Annotated[float, doc("Its part of the taste that the centers carry.", 0.31)]
    rating: Annotated[float, doc("The user's rating, or else the predicted one.")]
    local_extremum: Annotated[bool, doc("Above, or if negative below, all its neighbors.")]
    text: Annotated[
        str, doc(example="You enjoy Casino (1995) and others like it: you rated it 5 of 5.")
    ]
    reasons: Reasons
    tags: Annotated[
        list[str], doc("What sets it apart from the catalog and from opposite centers.", ["Crime"])
    ]
    evidence: Annotated[list[CenterEvidence], doc("What is behind it, strongest first.")]
    influences: Annotated[list[Influence], doc("The well-known items that it moves most.")]
    nearby: Annotated[
        list[Influence],
        doc("Unrated items near it: the best, or for a negative center the worst."),
    ]
    preference: Annotated[
        CenterPreference | None, doc("The user's preference on it, or on an item near it.")
    ]


@dataclass
class SimilarItem(Named):
    score: Annotated[float, doc("The sum of the next three, up to 1.", 0.6)]
    together: Annotated[float, doc("The same people rate, like or use both.")]
    rated_alike: Annotated[float, doc("Those who rate one highly rate the other highly too.")]
    content: Annotated[float, doc("They share tags, or words of their texts.")]
    reason: Annotated[str, doc(example="It shares Crime with Casino (1995).")]
    reasons: Reasons


@dataclass
class TrendingItem(Named):
    score: Annotated[float, doc("Grows with `rise` and with how often it is chosen lately.")]
    rise: Annotated[float, doc("Its share of the latest interactions over its usual one, damped.")]
    reason: Annotated[str, doc(example="Chosen about 3.2 times as often lately as usual.")]
    reasons: Reasons


@dataclass
class BasicEntry(Named):
    """An entry of any list, with `view=basic`."""

    rating: Annotated[float | None, doc("The predicted rating; null in a list for nobody.")]
    score: Annotated[float, doc("What orders the list: a score or a rating.")]
    reason: str


@dataclass
class Answer:
    ignored_parameters: Annotated[list[IgnoredParameter], doc("Those that this route lacks.")]
    graph_version: Annotated[int | None, doc("Null before the first rebuild.", 3)]


@dataclass
class Personal(Answer):
    user_id: Annotated[str | None, doc("Null for a visitor.", "15")]


@dataclass
class Listing(Answer):
    warnings: Warnings


@dataclass
class PersonalListing(Listing, Personal):
    method: Method


@dataclass
class PredictionDetail(Prediction, Personal):
    warnings: Warnings
    method: Method
    neighbors: list[ValuedNeighbor]


@dataclass
class Predictions(PersonalListing):
    predictions: list[Prediction]


@dataclass
class Recommendations(PersonalListing):
    recommendations: list[Recommendation]


@dataclass
class InterestCenters(Listing, Personal):
    rated: Annotated[list[InterestCenter], doc("Centers that the user rated.")]
    discovered: Annotated[list[InterestCenter], doc("Centers that the user has not rated.")]


@dataclass
class SimilarItems(Listing):
    item_id: str
    similar: list[SimilarItem]


@dataclass
class Trending(Listing):
    trending: list[TrendingItem]


def _basic(full: type) -> type:
    """The same answer with `BasicEntry` in its lists."""
    own = {name: list[BasicEntry] for name, kind in full.__annotations__.items() if kind is not str}
    return make_dataclass(f"Basic{full.__name__}", own.items(), bases=(full,))


BASIC_VIEWS: dict[type, type] = {
    one: _basic(one) for one in (Predictions, Recommendations, SimilarItems, Trending)
}
