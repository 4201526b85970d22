"""Predictions, recommendations and interest centers, for users and for visitors."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel

from app.api.paths import ItemId, UserId
from app.api.routes import AppContext
from app.service.answers import centers, predictions, recommendations
from app.service.answers.queries import CentersQuery, DetailQuery, ListQuery, Visitor
from app.service.answers.responses import (
    InterestCenters,
    PredictionDetail,
    Predictions,
    Recommendations,
)

router = APIRouter(tags=["predictions"])

Listing = Annotated[ListQuery, Query()]
Detail = Annotated[DetailQuery, Query()]
Centers = Annotated[CentersQuery, Query()]


@router.get("/users/{user_id}/predictions", response_model=Predictions)
def list_predictions(context: AppContext, user_id: UserId, query: Listing) -> Response:
    """The user's unrated items, or just those in `item`, by descending predicted rating."""
    return _json(predictions.predict(context, user_id, query))


@router.get("/users/{user_id}/predictions/{item_id}", response_model=PredictionDetail)
def get_prediction(
    context: AppContext, user_id: UserId, item_id: ItemId, query: Detail
) -> Response:
    """One prediction with all its terms, and the item's neighbors in the graph."""
    return _json(predictions.predict_one(context, user_id, item_id, query))


@router.get("/users/{user_id}/recommendations", response_model=Recommendations)
def list_recommendations(context: AppContext, user_id: UserId, query: Listing) -> Response:
    """What to try next: items that the user is likely both to pick and to like."""
    return _json(recommendations.recommend(context, user_id, query))


@router.get("/users/{user_id}/interest-centers", response_model=InterestCenters)
def list_interest_centers(context: AppContext, user_id: UserId, query: Centers) -> Response:
    """The items from which the user's likes and dislikes spread, strongest first."""
    return _json(centers.interest_centers(context, user_id, query))


@router.post("/predictions", response_model=Predictions)
def list_visitor_predictions(context: AppContext, visitor: Visitor, query: Listing) -> Response:
    """Predictions from the ratings in the body. Nothing is stored."""
    return _json(predictions.predict(context, visitor, query))


@router.post("/predictions/{item_id}", response_model=PredictionDetail)
def get_visitor_prediction(
    context: AppContext, visitor: Visitor, item_id: ItemId, query: Detail
) -> Response:
    """One prediction in full from the ratings in the body. Nothing is stored."""
    return _json(predictions.predict_one(context, visitor, item_id, query))


@router.post("/recommendations", response_model=Recommendations)
def list_visitor_recommendations(context: AppContext, visitor: Visitor, query: Listing) -> Response:
    """Recommendations from the body; with an empty one, items whose `basis` is `popular`."""
    return _json(recommendations.recommend(context, visitor, query))


@router.post("/interest-centers", response_model=InterestCenters)
def list_visitor_interest_centers(
    context: AppContext, visitor: Visitor, query: Centers
) -> Response:
    """Interest centers from the ratings in the body. Nothing is stored."""
    return _json(centers.interest_centers(context, visitor, query))


def _json(answer: BaseModel) -> Response:
    """Given a model, FastAPI would validate it again, on a second trip to the thread pool."""
    return Response(answer.model_dump_json(), media_type="application/json")
