"""Serving under a path prefix, behind a proxy that may or may not take it off."""

import re
from collections.abc import Collection

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from app.settings import PATH_PREFIX


def prefix_of(scope: Scope) -> str:
    """What the client's paths start with: nothing, or a path such as `/recs`."""
    prefix: str = scope["sfr.prefix"]
    return prefix


class PathPrefix:
    """Middleware that takes the prefix off a request's path."""

    def __init__(self, app: ASGIApp, configured: str, sections: Collection[str]) -> None:
        self._app, self._configured, self._sections = app, configured, sections

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            prefix = scope["sfr.prefix"] = self._configured or _forwarded(scope)
            # A prefix that starts like one of our own paths can only be taken off by the proxy.
            ours = prefix[1:].partition("/")[0] in self._sections
            if prefix and not ours and f"{scope['path']}/".startswith(f"{prefix}/"):
                scope["path"] = scope["path"].removeprefix(prefix) or "/"
                scope["raw_path"] = scope["raw_path"].removeprefix(prefix.encode()) or b"/"
        await self._app(scope, receive, send)


def _forwarded(scope: Scope) -> str:
    """Return the path prefix that a proxy names in its header.

    Any plain path is believed, since it affects only the answer to this request.
    """
    offered = Headers(scope=scope).get("x-forwarded-prefix", "").rstrip("/")
    return offered if re.fullmatch(PATH_PREFIX, offered) else ""
