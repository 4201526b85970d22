"""Every error as an RFC 9457 problem document."""

import errno
import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from app.errors import (
    Fault,
    InvalidInputError,
    NotFoundError,
    SfrError,
    TooLargeError,
    UnavailableError,
    faults_of,
)

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
_MAX_FAULTS = 1000
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_STATUSES = {InvalidInputError: 422, NotFoundError: 404, TooLargeError: 413, UnavailableError: 503}


class Problem(BaseModel):
    type: str = "about:blank"
    title: str = Field(examples=["Not Found"])
    status: int = Field(examples=[404])
    detail: str = Field(examples=["the user '15' has no ratings"])
    errors: list[Fault] = Field(default=[], description="Each wrong field, or line of a file.")


def problem(
    status: int, detail: str, faults: Sequence[Fault] = (), headers: Mapping[str, str] | None = None
) -> Response:
    body = Problem(
        title=HTTPStatus(status).phrase,
        status=status,
        detail=_encodable(detail),
        errors=[Fault(_encodable(f.location), _encodable(f.message)) for f in faults[:_MAX_FAULTS]],
    )
    retry = {"Retry-After": "1"} if status == 503 else {}
    return Response(body.model_dump_json(), status, {**retry, **(headers or {})}, MEDIA_TYPE)


def _encodable(text: str) -> str:
    """Text that can be sent, even if it repeats a caller's invalid Unicode."""
    return text.encode(errors="backslashreplace").decode()


async def _service_error(_request: Request, error: SfrError) -> Response:
    if isinstance(error, UnavailableError):
        log.warning("%s: %s", error, error.__cause__)
    status = next((code for kind, code in _STATUSES.items() if isinstance(error, kind)), 500)
    return problem(status, str(error), error.faults)


async def _system_error(_request: Request, error: OSError) -> Response:
    if error.errno not in _NO_ROOM:
        raise error
    log.error("no room on the local disk: %s", error)
    return problem(503, "this server's disk is full")


async def _validation_error(_request: Request, error: RequestValidationError) -> Response:
    faults = faults_of(error.errors())
    return problem(422, f"{faults[0].location}: {faults[0].message}", faults)


async def _http_error(_request: Request, error: HTTPException) -> Response:
    return problem(error.status_code, error.detail, headers=error.headers)


async def _client_left(_request: Request, _error: ClientDisconnect) -> Response:
    return problem(400, "the connection closed before the body was complete")


PROBLEM_HANDLERS: dict[Any, Any] = {
    SfrError: _service_error,
    RequestValidationError: _validation_error,
    HTTPException: _http_error,
    ClientDisconnect: _client_left,
    OSError: _system_error,
}
