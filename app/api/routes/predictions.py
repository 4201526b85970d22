"""Predictions, recommendations and interest centers, for users and for visitors."""

from typing import Annotated

from fastapi import APIRouter, Query

from app.api.direct import DirectRoute
from app.api.paths import ItemId, UserId
from app.api.routes import AppContext
from app.service.answers import centers, lists
from app.service.answers.queries import (
    CentersQuery,
    DetailQuery,
    ListQuery,
    RecommendationQuery,
    Visitor,
)
from app.service.answers.responses import (
    InterestCenters,
    PredictionDetail,
    Predictions,
    Recommendations,
)

router = APIRouter(tags=["predictions"], route_class=DirectRoute)

Listing = Annotated[ListQuery, Query()]
Recommending = Annotated[RecommendationQuery, Query()]
Detail = Annotated[DetailQuery, Query()]
Centers = Annotated[CentersQuery, Query()]


@router.get("/users/{user_id}/predictions")
def list_predictions(context: AppContext, user_id: UserId, query: Listing) -> Predictions:
    """The user's unrated items, or just those in `item`, by descending predicted rating."""
    return lists.predict(context, user_id, query)


@router.get("/users/{user_id}/predictions/{item_id}")
def get_prediction(
    context: AppContext, user_id: UserId, item_id: ItemId, query: Detail
) -> PredictionDetail:
    """One prediction with all its terms, and the item's neighbors in the graph."""
    return lists.predict_one(context, user_id, item_id, query)


@router.get("/users/{user_id}/recommendations")
def list_recommendations(
    context: AppContext, user_id: UserId, query: Recommending
) -> Recommendations:
    """What to try next: items that the user is likely both to pick and to like."""
    return lists.recommend(context, user_id, query)


@router.get("/users/{user_id}/interest-centers")
def list_interest_centers(context: AppContext, user_id: UserId, query: Centers) -> InterestCenters:
    """The items from which the user's likes and dislikes spread, strongest first."""
    return centers.interest_centers(context, user_id, query)


@router.post("/predictions")
def list_visitor_predictions(context: AppContext, visitor: Visitor, query: Listing) -> Predictions:
    """Predictions from the ratings in the body. Nothing is stored."""
    return lists.predict(context, visitor, query)


@router.post("/predictions/{item_id}")
def get_visitor_prediction(
    context: AppContext, visitor: Visitor, item_id: ItemId, query: Detail
) -> PredictionDetail:
    """One prediction in full from the ratings in the body. Nothing is stored."""
    return lists.predict_one(context, visitor, item_id, query)


@router.post("/recommendations")
def list_visitor_recommendations(
    context: AppContext, visitor: Visitor, query: Recommending
) -> Recommendations:
    """Recommendations from the body; with an empty one, items whose `basis` is `popular`."""
    return lists.recommend(context, visitor, query)


@router.post("/interest-centers")
def list_visitor_interest_centers(
    context: AppContext, visitor: Visitor, query: Centers
) -> InterestCenters:
    """Interest centers from the ratings in the body. Nothing is stored."""
    return centers.interest_centers(context, visitor, query)
