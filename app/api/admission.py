"""Limits on a request's body, and on how many requests are under way."""

import asyncio
import logging
import re
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import accumulate

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.access import Access, required_access
from app.api.problems import problem
from app.api.readers import PATIENCE_SECONDS
from app.settings import Settings

log = logging.getLogger(__name__)

MAX_NESTING = 16
WRITES = 16
"""At a time, in one process."""
SLOW_READS = 6
"""So many reads can wait for the database, or be heavy, before they hold up the others."""
MAX_WAIT_SECONDS = 5.0
BODY_SECONDS = 60.0
# The process that wakes first often accepts all of a client's connections, and the others stay
# idle. So a process with a queue now and then has a client connect anew.
_WAITS_A_RECONNECT = 20

# What an operator pages through. Its cost grows with the tables or the catalog.
_LISTING = re.compile(r"/(users|items|exclusions|(users|items)/[^/]+/(ratings|events))")
# These read the rows of dozens of users.
_SEARCH_FOR_USERS = re.compile(r"(/users/[^/]+)?/similar|/items/[^/]+/recommended-users")
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_OVERLOADED = "too many requests are waiting; try again shortly"


class _StalledError(Exception):
    """The client has stopped reading."""


class _Lane:
    """A few requests run, a bounded number wait for a bounded time, and the rest are refused.

    Up to `slow` more may run: those that have taken so long that they gave up their slot.
    """

    def __init__(
        self, running: int, waiting: int, *, slow: int = 0, has_peers: bool = False
    ) -> None:
        self._slots, self._room = asyncio.Semaphore(running), running + waiting
        self._room_for_slow, self._has_peers, self._waited = slow, has_peers, 0

    async def run(self, app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> None:
        if self._room == 0:
            await problem(503, _OVERLOADED)(scope, receive, send)
            return
        self._room -= 1
        if self._has_peers and self._slots.locked():
            self._waited += 1
            if self._waited % _WAITS_A_RECONNECT == 0:
                send = partial(_send_closing, send)
        try:
            async with asyncio.timeout(MAX_WAIT_SECONDS):
                await self._slots.acquire()
        except BaseException as error:
            self._room += 1
            if not isinstance(error, TimeoutError):
                raise
            await problem(503, _OVERLOADED)(scope, receive, send)
            return
        with self._holding_a_slot():
            await app(scope, receive, send)

    @contextmanager
    def _holding_a_slot(self) -> Iterator[None]:
        """Give the slot back at the end, or as soon as the request turns out to be slow."""
        is_slow = False

        def give_back() -> None:
            self._slots.release()
            self._room += 1

        def step_aside() -> None:
            nonlocal is_slow
            if self._room_for_slow:
                is_slow = True
                self._room_for_slow -= 1
                give_back()

        timer = asyncio.get_running_loop().call_later(PATIENCE_SECONDS, step_aside)
        try:
            yield
        finally:
            timer.cancel()
            if is_slow:
                self._room_for_slow += 1
            else:
                give_back()


async def _send_closing(send: Send, message: Message) -> None:
    if message["type"] == "http.response.start":
        MutableHeaders(scope=message)["connection"] = "close"
    await send(message)


class Admission:
    """Middleware with a queue each for reads, writes, listings and files, so none starves."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._max_body = app, settings.max_body_bytes
        self._reads = _Lane(2, settings.max_queue, slow=SLOW_READS, has_peers=settings.workers > 1)
        self._listings, self._degraded = _Lane(2, settings.max_queue), _Lane(2, settings.max_queue)
        self._searches = _Lane(2, settings.max_queue)
        self._writes = _Lane(WRITES, settings.max_queue, has_peers=settings.workers > 1)
        self._imports, self._exports = _Lane(4, 0), _Lane(4, 0)
        self._exposures = _Lane(2, settings.max_queue)
        self._stall_timeout = settings.stall_timeout

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        access = scope["type"] == "http" and required_access(scope["method"], scope["path"])
        if not access or scope["path"] == "/metrics":
            await self._app(scope, receive, send)
            return
        try:
            await self._admit(access, scope, receive, partial(self._send_in_time, send))
        except* _StalledError:
            log.warning("dropped a client that took none of its answer for SFR_STALL_TIMEOUT")

    async def _send_in_time(self, send: Send, message: Message) -> None:
        """Send, or give up on a client that has stopped reading and would keep its slot."""
        try:
            async with asyncio.timeout(self._stall_timeout):
                await send(message)
        except TimeoutError:
            raise _StalledError from None

    async def _admit(self, access: Access, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["path"].startswith("/imports/"):
            await self._imports.run(self._app, scope, receive, send)
        elif scope["path"].startswith("/exports/"):
            await self._exports.run(self._app, scope, receive, send)
        elif scope["path"] == "/exposure":  # It ranks for hundreds of users.
            await self._exposures.run(self._app, scope, receive, send)
        else:
            try:
                # Before taking a slot, so that a slow sender holds none.
                if scope["method"] in ("POST", "PUT", "PATCH"):
                    receive = await self._buffered(Request(scope, receive))
            except HTTPException as refusal:
                await problem(refusal.status_code, refusal.detail)(scope, receive, send)
            except ClientDisconnect:
                await problem(400, "the body is incomplete")(scope, receive, send)
            else:
                await self._lane_of(access, scope).run(self._app, scope, receive, send)

    def _lane_of(self, access: Access, scope: Scope) -> _Lane:
        if access is not Access.READ:
            return self._writes
        if _LISTING.fullmatch(scope["path"]):
            return self._listings
        if _SEARCH_FOR_USERS.fullmatch(scope["path"]):
            return self._searches
        if scope["path"].endswith("/page") and b"degrade=" in scope["query_string"]:
            # In an outage, the other reads fill their lane with attempts to connect.
            return self._degraded if scope["state"]["context"].outage.is_known else self._reads
        return self._reads

    async def _buffered(self, request: Request) -> Receive:
        body = b"".join(
            [part async for part in limited_body(request, self._max_body, "SFR_MAX_BODY_BYTES")]
        )
        if body:
            _check_json(request.headers, body)
        pending: list[Message] = [{"type": "http.request", "body": body}]

        async def replay() -> Message:
            return pending.pop() if pending else await request.receive()

        return replay


async def limited_body(request: Request, limit: int, setting: str) -> AsyncIterator[bytes]:
    """The body's parts. One that says it is too large is refused before any is read."""
    too_large = HTTPException(
        413, f"the body is larger than {limit:,} bytes, the limit of {setting}"
    )
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    parts, size = request.stream(), 0
    while True:
        try:
            async with asyncio.timeout(BODY_SECONDS):
                part = await anext(parts, None)
        except TimeoutError:
            detail = f"no more of the body came for {BODY_SECONDS:g} seconds"
            raise HTTPException(408, detail) from None
        if not part:
            return
        if (size := size + len(part)) > limit:
            raise too_large
        yield part


def _check_json(headers: Headers, body: bytes) -> None:
    media_type = headers.get("content-type", "").partition(";")[0].strip().lower()
    if not re.fullmatch(r"application/(.+\+)?json", media_type):
        raise HTTPException(415, "send the body as JSON, with `Content-Type: application/json`")
    brackets = _STRING.sub(b"", body).translate(None, _NOT_BRACKETS)
    if any(depth > MAX_NESTING for depth in accumulate(1 if b in b"[{" else -1 for b in brackets)):
        raise HTTPException(422, f"the JSON is nested more than {MAX_NESTING} levels deep")
