"""The shapes of predictions, recommendations and interest centers."""

from typing import Literal

from pydantic import BaseModel, Field

from app.core.config import Method
from app.core.events import EventKind
from app.service.answers.queries import Polarity
from app.service.catalog.filters import Warnings
from app.service.catalog.models import Neighbor
from app.service.fields import Answer, Named

DECIMALS = 4

Basis = Literal["graph", "baseline", "popular"]


class Evidence(Named):
    rating: float = Field(description="The user's rating of this item.", examples=[5.0])


class CenterEvidence(Named):
    kind: Literal["rating"] | EventKind
    rating: float | None = Field(
        description="The user's rating; null for an event.", examples=[5.0]
    )


class Contribution(Named):
    """The term of one rating or, with `method=centers`, of one center."""

    rating: float = Field(
        description="The user's rating of this item; for an unrated center, the predicted one.",
        examples=[5.0],
    )
    contribution: float = Field(description="What it adds.", examples=[0.31])


class Explanation(BaseModel):
    """`baseline + Σ contribution + others + clipping = rating`."""

    text: str = Field(examples=["Above your usual, because you rated Goodfellas (1990) 5 of 5."])
    because: list[Evidence] = Field(
        description="The ratings that `text` names; each is the item's neighbor in the graph."
    )
    center: Named | None = Field(description="The center that `text` names for broad taste.")
    tags: list[str] = Field(description="The tags that `text` names for broad taste.")
    baseline: float = Field(description="Expected without personal taste.", examples=[4.21])
    others: float = Field(description="The sum of the terms that are not listed.", examples=[0.1])
    clipping: float = Field(description="The effect of staying inside the scale.", examples=[0.0])
    contributions: list[Contribution] = Field(description="The largest terms, largest first.")


class Range(BaseModel):
    low: float = Field(examples=[3.7])
    high: float = Field(examples=[5.0])


class Interval(Range):
    level: float = Field(description="The chance that the real rating is inside.", examples=[0.8])


class Lender(Named):
    weight: float = Field(description="Its share in the prediction.", examples=[0.2])


class ContentLink(BaseModel):
    """An item with few ratings, or none, borrows from well-rated ones with like titles and tags."""

    weight: float = Field(description="The share that is borrowed; it fades as ratings arrive.")
    items: list[Lender] = Field(description="Those that it borrows most from.")


class Prediction(Named):
    rating: float = Field(description="The predicted rating.", examples=[4.62])
    user_rating: float | None = Field(description="The user's own rating, if there is one.")
    basis: Basis = Field(description="`graph` if the user's ratings of other items shaped it.")
    support: int = Field(description="The item's ratings in the graph.", examples=[200])
    content_link: ContentLink | None = Field(description="Null unless it is linked by content.")
    interval: Interval
    neighbor_range: Range | None = Field(description="Of the user's ratings of its neighbors.")
    beyond_neighbors: bool = Field(description="Outside that range, which kNN cannot reach.")
    explanation: Explanation


class PickedWith(Named):
    rating: float = Field(description="The user's rating of this item.")
    weight: float = Field(description="What having rated it adds to the chance of the pick.")


class PickedWithEvent(Named):
    kind: EventKind
    weight: float = Field(description="What the event adds to the chance of the pick.")


class ScoreParts(BaseModel):
    """`score = liking × (the sum of the others)`."""

    liking: float = Field(description="The chance of liking it; 0 if it is held back.")
    together: float = Field(description="People who rated the user's likes rated it too.")
    audience: float = Field(description="The user's broad kind of audience rates it.")
    follows: float = Field(description="It tends to follow the user's latest likes.")
    rising: float = Field(description="What those three gain, or lose, as it rises or falls.")
    lately: float = Field(description="Its share of everyone's latest ratings.")
    popular: float = Field(description="A trace of its number of ratings, which breaks ties.")
    content: float = Field(description="What comes through links by title and tags.")
    dismissed: float = Field(description="What it loses by being close to dismissed items.")
    alike: float = Field(description="With `like`, its likeness; the others are then scaled down.")


class Recommendation(Prediction):
    score: float = Field(description="The chance of picking it times the chance of liking it.")
    score_parts: ScoreParts
    held_back: bool = Field(description="Predicted well below the user's mean, and so listed last.")
    reason: str = Field(examples=["Often chosen by people who rated Goodfellas (1990)."])
    picked_with: list[PickedWith] = Field(description="The user's likes that lead to this one.")
    picked_with_events: list[PickedWithEvent] = Field(description="The user's events that do.")


class ValuedNeighbor(Neighbor):
    rating: float = Field(description="The user's rating, or else the predicted one.")
    rated: bool


class Influence(Named):
    effect: float = Field(description="How far the center moves this item.", examples=[0.28])
    rating: float = Field(description="The user's rating, or else the predicted one.")
    rated: bool


class InterestCenter(Named):
    polarity: Polarity
    origin: Literal["ratings", "picks"] = Field(
        description="`picks` if it comes from events or equal ratings, and so moves no prediction."
    )
    strength: float = Field(description="Its size, in rating points.", examples=[0.2])
    share: float = Field(
        description="Its part of the taste that the centers carry.", examples=[0.31]
    )
    rating: float = Field(description="The user's rating, or else the predicted one.")
    local_extremum: bool = Field(description="Above, or if negative below, all its neighbors.")
    text: str = Field(examples=["You enjoy Crime titles like Casino (1995): you rated it 5 of 5."])
    tags: list[str] = Field(description="What sets it apart.", examples=[["Crime"]])
    evidence: list[CenterEvidence] = Field(description="What is behind it, strongest first.")
    influences: list[Influence] = Field(description="The well-known items that it moves most.")
    nearby: list[Influence] = Field(
        description="Unrated items near it: the best, or for a negative center the worst."
    )


class Personal(Answer):
    user_id: str | None = Field(description="Null for a visitor.", examples=["15"])
    graph_version: int | None = Field(description="Null before the first rebuild.", examples=[3])


class Estimated(Personal):
    method: Method


class Predictions(Estimated):
    warnings: Warnings
    predictions: list[Prediction]


class Recommendations(Estimated):
    warnings: Warnings
    recommendations: list[Recommendation]


class PredictionDetail(Prediction, Estimated):
    neighbors: list[ValuedNeighbor]


class InterestCenters(Personal):
    warnings: Warnings
    rated: list[InterestCenter] = Field(description="Centers that the user rated.")
    discovered: list[InterestCenter] = Field(description="Centers that the user has not rated.")


class SimilarItem(Named):
    score: float = Field(description="The sum of the next three, up to 1.", examples=[0.6])
    together: float = Field(description="The same people rate, like or use both.")
    rated_alike: float = Field(description="Those who rate one highly rate the other highly too.")
    content: float = Field(description="They share tags or words of the title.")
    reason: str = Field(examples=["Often chosen by the same people."])


class SimilarItems(Answer):
    item_id: str
    graph_version: int | None
    warnings: Warnings
    similar: list[SimilarItem]


class TrendingItem(Named):
    score: float = Field(description="Grows with `rise` and with how often it is chosen lately.")
    rise: float = Field(description="Its share of the latest picks over its usual one, damped.")
    reason: str = Field(examples=["Chosen about 3.2 times as often lately as usual."])


class Trending(Answer):
    graph_version: int | None
    warnings: Warnings
    trending: list[TrendingItem]
