"""Thin handlers: each parses, calls one use case and returns its answer.

A handler's name is its OpenAPI operation id, and so part of the interface.
"""

from typing import Annotated

from fastapi import Depends, Request

from app.service.context import Context


async def _context(request: Request) -> Context:
    context: Context = request.state.context
    return context


AppContext = Annotated[Context, Depends(_context)]
