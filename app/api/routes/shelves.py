"""Whole pages, and the stored shelves that they are made of."""

from typing import Annotated

from fastapi import APIRouter, Query

from app.api.direct import DirectRoute
from app.api.paths import ShelfName, UserId
from app.api.routes import AppContext
from app.service.answers.page.route import page
from app.service.answers.page.shapes import PageVisitor, ShelvesPage, ShelvesQuery
from app.service.shelves import stored
from app.service.shelves.definitions import ShelfDefinition
from app.service.shelves.stored import NamedShelf, Shelves

router = APIRouter(tags=["shelves"])
direct = APIRouter(tags=["shelves"], route_class=DirectRoute)

Asked = Annotated[ShelvesQuery, Query()]


@direct.get("/users/{user_id}/page")
def get_page(context: AppContext, user_id: UserId, query: Asked) -> ShelvesPage:
    """Several shelves, with no item twice. Someone unknown gets a new visitor's page."""
    return page(context, user_id, query)


@direct.post("/page")
def get_visitor_page(context: AppContext, visitor: PageVisitor, query: Asked) -> ShelvesPage:
    """A page for the visitor in the body, or a preview of shelves. Nothing is stored."""
    return page(context, visitor, query)


@router.get("/shelves")
def list_shelves(context: AppContext) -> Shelves:
    """All stored shelves."""
    return stored.list_shelves(context)


@router.put("/shelves/{name}")
def put_shelf(context: AppContext, name: ShelfName, shelf: ShelfDefinition) -> NamedShelf:
    """Store or replace a shelf. The next page of every replica has it."""
    return stored.put_shelf(context, name, shelf)


@router.get("/shelves/{name}")
def get_shelf(context: AppContext, name: ShelfName) -> NamedShelf:
    """One shelf, stored or built in."""
    return stored.get_shelf(context, name)


@router.delete("/shelves/{name}", status_code=204)
def delete_shelf(context: AppContext, name: ShelfName) -> None:
    """Remove a stored shelf. A built-in one of that name is then back."""
    stored.delete_shelf(context, name)
