"""A true answer for a write that outlasts the time that a shutdown gives it.

The server then cancels the request, but its thread would run on and commit. So writes are told
not to commit, and are waited for: each either had committed, and says so, or answers 503.
"""

import asyncio

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.access import Access, required_access
from app.api.problems import problem
from app.service.context import SHUTTING_DOWN

_LAST_SECONDS = 3.0


class Shutdown:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._requests: set[asyncio.Task[object]] = set()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def after_the_requests() -> Message:
            message = await receive()
            if message["type"] == "lifespan.shutdown" and self._requests:
                await asyncio.wait(self._requests, timeout=_LAST_SECONDS + 1)
            return message

        if scope["type"] == "lifespan":
            await self._app(scope, after_the_requests, send)
        elif required_access(scope["method"], scope["path"]) is Access.FULL:
            request = asyncio.current_task()
            assert request is not None
            self._requests.add(request)
            request.add_done_callback(self._requests.discard)
            await self._see_through(scope, receive, send)
        else:
            await self._app(scope, receive, send)

    async def _see_through(self, scope: Scope, receive: Receive, send: Send) -> None:
        started = False

        async def send_noted(message: Message) -> None:
            nonlocal started
            started = True
            await send(message)

        work = asyncio.ensure_future(self._app(scope, receive, send_noted))
        try:
            await asyncio.shield(work)
        except asyncio.CancelledError:
            scope["state"]["context"].closing.set()
            await asyncio.wait([work], timeout=_LAST_SECONDS)
            if work.cancel() and not started:
                await problem(503, SHUTTING_DOWN)(scope, receive, send)
