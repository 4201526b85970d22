"""What every response gets: a request id, protective headers, a log line and a timing."""

import logging
import re
import time
import uuid

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.problems import problem
from app.logs import request_id
from app.service.metrics import REQUEST_SECONDS

log = logging.getLogger("app.request")

_USABLE_ID = re.compile(r"[\w.:-]{1,128}", re.ASCII)
_METHODS = {"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"}
_PROBES = {"/healthz", "/readyz", "/metrics"}
_HEADERS = [
    (
        b"content-security-policy",
        b"default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
        b"connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cache-control", b"no-store"),
]


class Observe:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        offered = Headers(scope=scope).get("x-request-id", "")
        identifier = offered if _USABLE_ID.fullmatch(offered) else uuid.uuid4().hex
        token, started, status = request_id.set(identifier), time.perf_counter(), 0

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                own = (b"x-request-id", identifier.encode())
                message["headers"] = [*message.get("headers", []), *_HEADERS, own]
            await send(message)

        try:
            await self._app(scope, receive, send_marked)
        except Exception:
            if status:  # Too late to say so; breaking the connection marks the body as cut off.
                raise
            log.exception("unexpected error")
            detail = f"an unexpected error; the log has it under the request id {identifier}"
            await problem(500, detail)(scope, receive, send_marked)
        finally:
            _record(scope, status, time.perf_counter() - started)
            request_id.reset(token)


def _record(scope: Scope, status: int, seconds: float) -> None:
    """Log and time a request by its route's template, since paths hold user ids."""
    route = getattr(scope.get("route"), "path", "unrouted")
    method = scope["method"] if scope["method"] in _METHODS else "other"
    REQUEST_SECONDS.labels(method, route, status).observe(seconds)
    fields = {"method": method, "route": route, "status": status, "ms": round(1000 * seconds, 2)}
    quiet = route in _PROBES and status == 200
    log.log(logging.DEBUG if quiet else logging.INFO, "request", extra=fields)
