"""The explorer page and the API's documentation. Every file is served from here, not a CDN."""

import re
from importlib.resources import files
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request
from fastapi.responses import FileResponse, HTMLResponse, JSONResponse

from app.api.prefix import prefix_of

router = APIRouter(include_in_schema=False)

_SWAGGER = Path(str(files("fastapi_offline"))) / "static"
_FILES = {
    path.name: path
    for path in (
        *(Path(__file__).parent.parent / "static").iterdir(),
        _SWAGGER / "swagger-ui-bundle.js",
        _SWAGGER / "swagger-ui.css",
    )
}


@router.get("/")
def explorer(request: Request) -> HTMLResponse:
    return _page("index.html", request)


@router.get("/docs")
def documentation(request: Request) -> HTMLResponse:
    return _page("docs.html", request)


@router.get("/openapi.json")
def openapi(request: Request) -> JSONResponse:
    prefix = prefix_of(request.scope)
    return JSONResponse(request.app.openapi() | ({"servers": [{"url": prefix}]} if prefix else {}))


@router.get("/static/{name}")
async def static_file(name: str) -> FileResponse:
    if name not in _FILES:
        raise HTTPException(404)
    return FileResponse(_FILES[name])


def _page(name: str, request: Request) -> HTMLResponse:
    """Serve an HTML page, with the path prefix put before its links.

    The links are relative, which would fail at a prefix without its last slash.
    """
    text = _FILES[name].read_text(encoding="utf-8")
    if prefix := prefix_of(request.scope):
        text = re.sub(r'\b(href|src)="', rf'\1="{prefix}/', text)
    return HTMLResponse(text)
