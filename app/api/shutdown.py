"""A true answer for a write that outlasts the time that a shutdown gives it.

The server then cancels the request, but its thread would run on and commit. So writes are stopped,
and waited for: each either had committed, and says so, or has rolled back, and answers 503. Of one
that does not end even then, the answer says that its fate is not known.
"""

import asyncio

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.access import Access, required_access
from app.api.problems import problem

_LAST_SECONDS = 3.0
_FATE_UNKNOWN = (
    "the service is shutting down, and cannot tell whether this request took effect; "
    "it is safe to send again"
)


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
            context = scope["state"]["context"]
            if not context.closing.is_set():
                context.closing.set()
                asyncio.get_running_loop().run_in_executor(None, context.stop_writes)
            await asyncio.wait([work], timeout=_LAST_SECONDS)
            if work.cancel() and not started:
                await problem(503, _FATE_UNKNOWN)(scope, receive, send)
