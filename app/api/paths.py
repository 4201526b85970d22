"""Ids with slashes in URL paths.

The server decodes `%2F` before routing, which would split such an id in two. So the path is
rebuilt with just `/` and `%` left encoded inside each segment, and parameters decode those.
"""

from typing import Annotated
from urllib.parse import unquote

from fastapi import Path
from pydantic import BeforeValidator
from starlette.types import ASGIApp, Receive, Scope, Send

from app.service.fields import Id

UserId = Annotated[Id, BeforeValidator(unquote), Path(description="Opaque text.", examples=["15"])]
ItemId = Annotated[Id, BeforeValidator(unquote), Path(description="Opaque text.", examples=["858"])]
ShelfName = Annotated[
    Id, BeforeValidator(unquote), Path(description="Any text.", examples=["home"])
]

# A route's pattern would also match before a final line break, and drop it from the id.
_KEPT_ENCODED = str.maketrans({"%": "%25", "/": "%2F", "\n": "%0A"})


class KeepEncodedSlashes:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and b"%" in scope["raw_path"]:
            # Invalid UTF-8 becomes surrogates, which no id may hold.
            segments = scope["raw_path"].partition(b"?")[0].split(b"/")
            decoded = (unquote(segment, errors="surrogateescape") for segment in segments)
            scope["path"] = "/".join(segment.translate(_KEPT_ENCODED) for segment in decoded)
        await self._app(scope, receive, send)
