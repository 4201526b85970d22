"""The explorer page and the API's documentation. Every file is served from here, not a CDN."""

from importlib.resources import files
from pathlib import Path

from fastapi import APIRouter, HTTPException
from fastapi.responses import FileResponse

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
async def explorer() -> FileResponse:
    return FileResponse(_FILES["index.html"])


@router.get("/docs")
async def documentation() -> FileResponse:
    return FileResponse(_FILES["docs.html"])


@router.get("/static/{name}")
async def static_file(name: str) -> FileResponse:
    if name not in _FILES:
        raise HTTPException(404)
    return FileResponse(_FILES[name])
