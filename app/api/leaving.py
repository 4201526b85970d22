"""Noticing that the client of a long request has left, so that its work can stop."""

import asyncio
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import Depends, Request
from starlette.requests import ClientDisconnect

from app.abandoning import AbandonedError, client_left


@asynccontextmanager
async def watching_the_client(request: Request) -> AsyncIterator[None]:
    """Make `stop_if_abandoned` raise once the connection closes. Read any body before this."""
    left = threading.Event()

    async def watch() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass
        left.set()

    watcher, token = asyncio.create_task(watch()), client_left.set(left)
    try:
        yield
    except AbandonedError:
        raise ClientDisconnect from None
    finally:
        client_left.reset(token)
        watcher.cancel()


async def _watched(request: Request) -> AsyncIterator[None]:
    async with watching_the_client(request):
        yield


UNTIL_THE_CLIENT_LEAVES = Depends(_watched)
"""The dependency of a long route that has no body."""
