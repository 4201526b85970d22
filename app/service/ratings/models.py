"""The shapes of ratings, as they are given and as they are stored."""

from pydantic import (
    BaseModel,
    Field,
)

from app.core.interactions.rows import Interaction
from app.service.fields import MAX_BATCH, Body, JsonId, Number, Paged, Timestamp


class NewRating(Body):
    rating: Number = Field(description="On the database's scale.", examples=[4.5])
    timestamp: Timestamp = None


class ItemRating(NewRating):
    item_id: JsonId

    def as_row(self, user_id: str) -> Interaction:
        return Interaction(user_id, self.item_id, "rating", self.timestamp, self.rating)


class UserRating(ItemRating):
    user_id: JsonId


class RatingBatch(Body):
    """Ratings that are stored all or not at all. Of a repeated pair, the last rating counts."""

    ratings: list[UserRating] = Field(max_length=MAX_BATCH)


class RatingScale(Body):
    """The lowest and the highest rating. Both are legal ratings."""

    low: Number = Field(examples=[1])
    high: Number = Field(examples=[5])


class StoredRating(BaseModel):
    user_id: str = Field(examples=["15"])
    item_id: str = Field(examples=["858"])
    title: str | None
    rating: float = Field(examples=[4.5])
    timestamp: float | None = Field(description="Seconds since 1970; null if a file had none.")


class UserRatings(Paged):
    user_id: str
    ratings: list[StoredRating]


class Rater(BaseModel):
    user_id: str = Field(examples=["15"])
    item_id: str = Field(description="The item, or one of its variants.", examples=["858"])
    rating: float = Field(examples=[4.5])
    timestamp: float | None = Field(description="Seconds since 1970; null if a file had none.")
    rating_count: int = Field(description="All of this user's ratings.", examples=[21])
    excluded: bool = Field(description="Whether rebuilds leave this user out.")


class ItemRatings(Paged):
    item_id: str
    ratings: list[Rater] = Field(description="Latest first.")
    user_count: int = Field(
        description="The different users in all pages. `total` counts each variant rated."
    )


class Exclusion(BaseModel):
    user_id: str = Field(examples=["15"])
    since: float = Field(description="Seconds since 1970.")


class Exclusions(Paged):
    exclusions: list[Exclusion]


class User(BaseModel):
    user_id: str = Field(examples=["15"])
    rating_count: int = Field(examples=[201])
    event_count: int = Field(examples=[12])


class Users(Paged):
    users: list[User]


class BatchResult(BaseModel):
    stored: int = Field(description="The number of distinct pairs in the batch.")
