"""`HEAD` wherever there is `GET`, and an `Allow` header that lists all of a path's methods."""

from collections.abc import Sequence

from fastapi.routing import APIRoute
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send


class _HeadSentError(Exception):
    """Ends a response whose body nobody will get, such as a whole export."""


class Methods:
    def __init__(self, app: ASGIApp, routes: Sequence[APIRoute]) -> None:
        self._app, self._routes = app, routes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        is_head = scope["type"] == "http" and scope["method"] == "HEAD"

        async def send_amended(message: Message) -> None:
            if message["type"] == "http.response.start" and message["status"] == 405:
                MutableHeaders(scope=message)["allow"] = self._allowed(scope["path"])
            if is_head and message["type"] == "http.response.body":
                await send({"type": "http.response.body"})
                if message.get("more_body"):
                    raise _HeadSentError
            else:
                await send(message)

        if not is_head:
            await self._app(scope, receive, send_amended)
            return
        as_get = {**scope, "method": "GET"}
        try:
            await self._app(as_get, receive, send_amended)
        except* _HeadSentError:
            pass
        finally:
            scope["route"] = as_get.get("route")

    def _allowed(self, path: str) -> str:
        matching = (route for route in self._routes if route.path_regex.match(path))
        methods = {method for route in matching for method in route.methods or ()}
        return ", ".join(sorted(methods | {"HEAD"} if "GET" in methods else methods))
