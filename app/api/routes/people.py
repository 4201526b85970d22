"""Similar users, the users for an item, and a group's recommendations."""

from typing import Annotated

from fastapi import APIRouter, Query

from app.api.direct import DirectRoute
from app.api.leaving import UNTIL_THE_CLIENT_LEAVES
from app.api.paths import ItemId, UserId
from app.api.routes import AppContext
from app.service.answers.people.audience import recommended_users
from app.service.answers.people.group import group_recommendations
from app.service.answers.people.shapes import (
    AudienceQuery,
    GroupQuery,
    GroupRecommendations,
    RecommendedUsers,
    SimilarUsers,
    SimilarUsersQuery,
)
from app.service.answers.people.similar import similar_users
from app.service.answers.queries import Visitor

router = APIRouter(tags=["people"])
direct = APIRouter(tags=["people"], route_class=DirectRoute)

Similar = Annotated[SimilarUsersQuery, Query()]


@router.get("/users/{user_id}/similar")
def list_similar_users(context: AppContext, user_id: UserId, query: Similar) -> SimilarUsers:
    """The users who choose and rate most like this one, with what both like."""
    return similar_users(context, user_id, query)


@router.post("/similar")
def list_visitor_similar_users(
    context: AppContext, visitor: Visitor, query: Similar
) -> SimilarUsers:
    """The users who are most like the visitor in the body. Nothing is stored."""
    return similar_users(context, visitor, query)


@router.get("/items/{item_id}/recommended-users", dependencies=[UNTIL_THE_CLIENT_LEAVES])
def list_recommended_users(
    context: AppContext, item_id: ItemId, query: Annotated[AudienceQuery, Query()]
) -> RecommendedUsers:
    """The users who lack the item, and are most likely to choose it and to like it."""
    return recommended_users(context, item_id, query)


@direct.get("/groups/recommendations")
def list_group_recommendations(
    context: AppContext, query: Annotated[GroupQuery, Query()]
) -> GroupRecommendations:
    """What all of some users are likely to choose, and none of them to dislike."""
    return group_recommendations(context, query)
