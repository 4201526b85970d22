"""A short way through the framework for the routes that carry most of the traffic."""

from collections.abc import Callable, Coroutine
from functools import partial
from inspect import iscoroutinefunction, signature
from typing import Any, get_args, get_origin

from fastapi import Request, Response
from fastapi.routing import APIRoute
from pydantic import ValidationError, create_model

from app.api.answers import as_json
from app.api.readers import Readers


class DirectRoute(APIRoute):
    """A faster route, for handlers that take only `context`, path ids, and a `query` or a body.

    FastAPI inspects each field of the query anew on every request, which takes a millisecond.
    This validates all at once, and leaves whatever is not plainly right to FastAPI, so that the
    errors and the OpenAPI document stay its own.
    """

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        in_full, endpoint = super().get_route_handler(), self.endpoint
        kinds = {name: one.annotation for name, one in signature(endpoint).parameters.items()}
        del kinds["context"]
        arguments = create_model("Arguments", **kinds)
        query = get_args(kinds["query"])[0].model_fields if "query" in kinds else {}
        repeatable = {name for name, field in query.items() if get_origin(field.annotation) is list}
        body = next(iter(kinds.keys() - self.param_convertors.keys() - {"query"}), None)

        is_async = iscoroutinefunction(endpoint)

        def answer(**given: object) -> Response:
            return as_json(endpoint(**given))

        async def handle(request: Request) -> Response:
            asked = request.query_params
            given: dict[str, object] = {
                "query": {k: asked.getlist(k) if k in repeatable else asked[k] for k in asked},
                **request.path_params,
            }
            try:
                if body:
                    given[body] = await request.json()
                checked = vars(arguments.model_validate(given))
            except (ValidationError, ValueError):
                return await in_full(request)
            if is_async:
                return as_json(await endpoint(context=request.state.context, **checked))
            readers: Readers = request.state.readers
            return await readers.run(partial(answer, context=request.state.context, **checked))

        return handle
