"""Answers as JSON, and how the OpenAPI document tells their two views apart."""

from functools import cache
from typing import Any

from fastapi import Response
from pydantic import TypeAdapter

from app.service.answers.responses import BASIC_VIEWS

BASIC_MEDIA_TYPE = "application/json; view=basic"
"""Plain JSON to any client. Its own name leaves the full view's schema as it was released."""


def as_json(answer: object) -> Response:
    kind: type = type(answer)
    media_type = BASIC_MEDIA_TYPE if kind in BASIC_VIEWS.values() else "application/json"
    return Response(adapter_of(kind).dump_json(answer), media_type=media_type)


@cache
def adapter_of(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
