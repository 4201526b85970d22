"""The application factory: routes, middleware, and the resources that its lifespan owns."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from typing import Any

from fastapi import FastAPI
from fastapi.routing import APIRoute
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware

from app import __version__
from app.api.access import AccessControl
from app.api.admission import Admission
from app.api.methods import Methods
from app.api.observe import Observe
from app.api.openapi import DESCRIPTION, complete_spec
from app.api.paths import KeepEncodedSlashes
from app.api.prefix import PathPrefix
from app.api.problems import PROBLEM_HANDLERS
from app.api.readers import Readers
from app.api.routes import (
    events,
    graph,
    items,
    operations,
    pages,
    people,
    predictions,
    ratings,
    shelves,
    taste,
    transfers,
)
from app.api.shutdown import Shutdown
from app.service.context import open_context
from app.service.health import readiness
from app.service.warmup import warm_up
from app.settings import Settings

_ROUTERS = [
    predictions.router,
    *(
        one
        for module in (shelves, ratings, events, items, people)
        for one in (module.direct, module.router)
    ),
    *(module.router for module in (taste, transfers, graph, operations, pages)),
]


def create_app(settings: Settings) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_app: FastAPI) -> AsyncIterator[dict[str, Any]]:
        with open_context(settings) as context, closing(Readers()) as readers:
            warm_up()
            readiness(context)
            yield {"context": context, "readers": readers}

    routes = [
        route for router in _ROUTERS for route in router.routes if isinstance(route, APIRoute)
    ]
    sections = {route.path.split("/")[1] for route in routes}
    cors = Middleware(
        CORSMiddleware,
        allow_origins=settings.cors_origins,
        allow_methods=["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE"],
        allow_headers=["Authorization", "X-API-Key", "X-Request-ID"],
        expose_headers=["Location", "Retry-After", "X-Request-ID"],
    )
    app = FastAPI(
        title="SFR recommender",
        version=__version__,
        description=DESCRIPTION,
        lifespan=lifespan,
        openapi_url=None,
        docs_url=None,
        redoc_url=None,
        # Clients turn `/users/ann/ratings/..` into `/users/ann/`, which must not erase Ann.
        redirect_slashes=False,
        exception_handlers=PROBLEM_HANDLERS,
        middleware=[
            Middleware(KeepEncodedSlashes),
            Middleware(PathPrefix, settings.root_path, sections),
            Middleware(Observe),
            *([cors] if settings.cors_origins else []),
            Middleware(AccessControl, settings),
            Middleware(Shutdown),
            Middleware(Admission, settings),
            Middleware(Methods, routes),
        ],
    )
    # One flat list: `include_router` would build every route anew, and match each request twice.
    for route in routes:
        route.operation_id = route.name
        app.router.routes.append(route)
    generate = app.openapi
    app.openapi = lambda: app.openapi_schema or complete_spec(generate())  # type: ignore[method-assign]
    return app
