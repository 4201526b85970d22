"""Imports and exports: the file is the body of the request or of the response."""

import json
from collections.abc import AsyncIterator, Generator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query, Request
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, ConfigDict, Field
from starlette.concurrency import run_in_threadpool
from starlette.types import Receive, Scope, Send

from app.abandoning import AbandonedError
from app.api.admission import limited_body
from app.api.leaving import UNTIL_THE_CLIENT_LEAVES, watching_the_client
from app.api.paths import ItemId
from app.api.routes import AppContext
from app.files.export import ExportFormat
from app.files.options import EventOptions, ItemOptions, Kind, RatingOptions
from app.scratch import scratch_folder
from app.service.answers import newsletter
from app.service.answers.people import audience
from app.service.answers.people.shapes import MailingQuery
from app.service.answers.queries import NewsletterQuery
from app.service.transfers import exports, imports, records, summaries
from app.service.transfers.records import RecordsImported
from app.service.transfers.summaries import ImportPlan, ImportSummary

router = APIRouter(tags=["files"])

_MEDIA_TYPES = {"csv": "text/csv", "jsonl": "application/x-ndjson"}
_BINARY = {"schema": {"type": "string", "format": "binary"}}
_FILE_BODY = {"requestBody": {"required": True, "content": {"application/octet-stream": _BINARY}}}
_FILE_RESPONSE: dict[int | str, dict[str, Any]] = {
    200: {"content": {name: {"schema": {"type": "string"}} for name in _MEDIA_TYPES.values()}}
}


class _DryRun(BaseModel):
    dry_run: bool = Field(default=False, description="Report what would happen; store nothing.")


class RatingsImport(RatingOptions, _DryRun):
    pass


class EventsImport(EventOptions, _DryRun):
    pass


class ItemsImport(ItemOptions, _DryRun):
    pass


class RecordsImport(_DryRun):
    model_config = ConfigDict(extra="forbid")


class RecommendationsExport(NewsletterQuery):
    format: ExportFormat = Field(default="csv", description="CSV, or JSON Lines.")


class MailingExport(MailingQuery):
    format: ExportFormat = Field(default="csv", description="CSV, or JSON Lines.")


async def _upload(request: Request, context: AppContext) -> AsyncIterator[Path]:
    """The body, on disk: formats such as zip and Parquet are read from their end."""
    if request.headers.get("content-type", "").startswith("multipart/"):
        raise HTTPException(415, "send the file itself as the body, as in curl --data-binary @FILE")
    limit = context.settings.max_upload_bytes
    with scratch_folder() as folder:
        with (path := Path(folder, "upload")).open("wb") as file:
            async for part in limited_body(request, limit, "SFR_MAX_UPLOAD_BYTES"):
                await run_in_threadpool(file.write, part)
        async with watching_the_client(request):
            yield path


Upload = Annotated[Path, Depends(_upload)]
Format = Annotated[ExportFormat, Query(description="CSV, or JSON Lines.")]


@router.post("/imports/plan", openapi_extra=_FILE_BODY)
def plan_import(
    context: AppContext,
    file: Upload,
    kind: Annotated[Kind | None, Query(description="By default, the one that suits it.")] = None,
) -> ImportPlan:
    """Say what a file holds and how it would be read. This neither reads nor locks the database."""
    return summaries.plan_of(context, file, kind)


@router.post("/imports/ratings", openapi_extra=_FILE_BODY)
def import_ratings(
    context: AppContext, file: Upload, options: Annotated[RatingsImport, Query()]
) -> ImportSummary:
    """Load a file of ratings, all or nothing. A message's `--some-option` is `some_option` here."""
    return imports.import_interactions(context, file, options, dry_run=options.dry_run)


@router.post("/imports/events", openapi_extra=_FILE_BODY)
def import_events(
    context: AppContext, file: Upload, options: Annotated[EventsImport, Query()]
) -> ImportSummary:
    """Load a file of events, all or nothing."""
    return imports.import_interactions(context, file, options, dry_run=options.dry_run)


@router.post("/imports/items", openapi_extra=_FILE_BODY)
def import_items(
    context: AppContext, file: Upload, options: Annotated[ItemsImport, Query()]
) -> ImportSummary:
    """Load a catalog of titles, tags and attributes, all or nothing."""
    return imports.import_items(context, file, options, dry_run=options.dry_run)


@router.post("/imports/preferences", openapi_extra=_FILE_BODY)
def import_preferences(
    context: AppContext, file: Upload, options: Annotated[RecordsImport, Query()]
) -> RecordsImported:
    """Load an export of preferences, all or nothing."""
    return records.import_records(context, "preferences", file, dry_run=options.dry_run)


@router.post("/imports/restrictions", openapi_extra=_FILE_BODY)
def import_restrictions(
    context: AppContext, file: Upload, options: Annotated[RecordsImport, Query()]
) -> RecordsImported:
    """Load an export of restrictions, all or nothing. A row replaces its user's."""
    return records.import_records(context, "restrictions", file, dry_run=options.dry_run)


@router.post("/imports/shelves", openapi_extra=_FILE_BODY)
def import_shelves(
    context: AppContext, file: Upload, options: Annotated[RecordsImport, Query()]
) -> RecordsImported:
    """Load an export of shelves, all or nothing. Shelves that the file lacks stay."""
    return records.import_records(context, "shelves", file, dry_run=options.dry_run)


@router.get("/exports/ratings", response_class=StreamingResponse, responses=_FILE_RESPONSE)
def export_ratings(context: AppContext, format: Format = "csv") -> StreamingResponse:
    """All ratings, as a file that imports back unchanged."""
    return _Download(exports.export(context, "ratings", format), "ratings", format)


@router.get("/exports/items", response_class=StreamingResponse, responses=_FILE_RESPONSE)
def export_items(context: AppContext, format: Format = "csv") -> StreamingResponse:
    """All items, as a file that imports back unchanged."""
    return _Download(exports.export(context, "items", format), "items", format)


@router.get("/exports/events", response_class=StreamingResponse, responses=_FILE_RESPONSE)
def export_events(context: AppContext, format: Format = "csv") -> StreamingResponse:
    """All events, as a file that imports back unchanged."""
    return _Download(exports.export(context, "events", format), "events", format)


@router.get("/exports/preferences", response_class=StreamingResponse, responses=_FILE_RESPONSE)
def export_preferences(context: AppContext, format: Format = "csv") -> StreamingResponse:
    """All users' preferences, as a file that imports back unchanged."""
    return _Download(records.export_records(context, "preferences", format), "preferences", format)


@router.get("/exports/restrictions", response_class=StreamingResponse, responses=_FILE_RESPONSE)
def export_restrictions(context: AppContext, format: Format = "csv") -> StreamingResponse:
    """All users' restrictions, as a file that imports back unchanged."""
    parts = records.export_records(context, "restrictions", format)
    return _Download(parts, "restrictions", format)


@router.get("/exports/shelves", response_class=StreamingResponse, responses=_FILE_RESPONSE)
def export_shelves(context: AppContext, format: Format = "csv") -> StreamingResponse:
    """All stored shelves, as a file that imports back unchanged."""
    return _Download(records.export_records(context, "shelves", format), "shelves", format)


@router.get(
    "/exports/recommendations",
    response_class=StreamingResponse,
    responses=_FILE_RESPONSE,
    dependencies=[UNTIL_THE_CLIENT_LEAVES],
)
def export_recommendations(
    context: AppContext, query: Annotated[RecommendationsExport, Query()]
) -> StreamingResponse:
    """Every user's top `limit`, a row for each, for a newsletter.

    Any warnings are in the header `X-Warnings`, as a JSON list of sentences.
    """
    warnings = newsletter.warnings(context, query)
    parts = newsletter.export_recommendations(context, query, query.format)
    download = _Download(parts, "recommendations", query.format)
    if warnings:
        download.headers["X-Warnings"] = json.dumps(warnings)
    return download


@router.get(
    "/exports/recommended-users/{item_id}",
    dependencies=[UNTIL_THE_CLIENT_LEAVES],
    response_class=StreamingResponse,
    responses=_FILE_RESPONSE,
)
def export_recommended_users(
    context: AppContext, item_id: ItemId, query: Annotated[MailingExport, Query()]
) -> StreamingResponse:
    """The users who should hear about an item, best first, for a mailing of thousands.

    Any warnings are in the header `X-Warnings`, as a JSON list of sentences.
    """
    answer = audience.recommended_users(context, item_id, query)
    download = _Download(audience.export_users(answer, query.format), "users", query.format)
    if answer.warnings:
        download.headers["X-Warnings"] = json.dumps([one.message for one in answer.warnings])
    return download


class _Download(StreamingResponse):
    def __init__(self, parts: Generator[bytes], kind: str, format: ExportFormat) -> None:
        self._parts = parts
        # Reading the first part now turns a database that is away into a 503, not a cut-off 200.
        super().__init__(
            chain([next(parts, b"")], parts),
            media_type=_MEDIA_TYPES[format],
            headers={"Content-Disposition": f'attachment; filename="{kind}.{format}"'},
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            with suppress(AbandonedError):
                await super().__call__(scope, receive, send)
        finally:  # Also when the client has left, so that the database connection is freed.
            self._parts.close()
