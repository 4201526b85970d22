"""Who may do what: API keys, and without them a guard against other people's web pages."""

import hashlib
import hmac
import ipaddress
from enum import IntEnum
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.problems import problem
from app.settings import Settings

_PUBLIC = {"/", "/docs", "/openapi.json", "/healthz", "/readyz"}
_ANSWERS_TO_A_POST = {"predictions", "interest-centers", "recommendations", "page", "similar"}


class Access(IntEnum):
    PUBLIC = 0
    READ = 1
    FULL = 2


def required_access(method: str, path: str) -> Access:
    """The access that a request needs. Whatever is not listed here needs the full key."""
    section = path.removeprefix("/").partition("/")[0]
    if method in ("GET", "HEAD"):
        if path in _PUBLIC or section == "static":
            return Access.PUBLIC
        return Access.FULL if section == "exports" else Access.READ
    return Access.READ if method == "POST" and section in _ANSWERS_TO_A_POST else Access.FULL


class AccessControl:
    """Middleware that refuses a request without access, before any of its body is read."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._settings = app, settings
        keys = {Access.READ: settings.read_api_key, Access.FULL: settings.api_key}
        self._digests = {
            level: _digest(key.get_secret_value()) for level, key in keys.items() if key
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = None
        if scope["type"] == "http" and (needed := required_access(scope["method"], scope["path"])):
            headers = Headers(scope=scope)
            refusal = (
                self._check_key(headers, needed) if self._digests else self._check_page(headers)
            )
        await (refusal or self._app)(scope, receive, send)

    def _check_key(self, headers: Headers, needed: Access) -> Response | None:
        scheme, _, token = headers.get("authorization", "").partition(" ")
        offered = [
            token.strip() if scheme.lower() == "bearer" else "",
            headers.get("x-api-key", ""),
        ]
        granted = [
            level
            for level, digest in self._digests.items()
            for key in offered
            if key and hmac.compare_digest(digest, _digest(key))
        ]
        if not granted:
            detail = "send a valid key as `Authorization: Bearer KEY` or `X-API-Key: KEY`"
            return problem(401, detail, headers={"WWW-Authenticate": "Bearer"})
        if max(granted) < needed:
            return problem(403, "this key may only read; writes and exports need SFR_API_KEY")
        return None

    def _check_page(self, headers: Headers) -> Response | None:
        """Refuse a request that a browser says a page on another origin has sent."""
        host, origin = headers.get("host", ""), headers.get("origin")
        if not self._is_our_name(host):
            return problem(403, "with no API key, this host name must be in SFR_ALLOWED_HOSTS")
        if origin is None:
            foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site") and (
                headers.get("sec-fetch-dest") != "document"
            )
        else:
            allowed = {origin, "*"} & {*self._settings.cors_origins}
            foreign = not allowed and not self._is_our_origin(origin.partition("://")[2], headers)
        if foreign:
            return problem(403, "pages on other origins are refused unless in SFR_CORS_ORIGINS")
        return None

    def _is_our_origin(self, origin: str, headers: Headers) -> bool:
        """Whether a page is ours, also behind a proxy that replaces `Host`.

        No page can forge the two headers that vouch for it without being allowed.
        """
        vouched = headers.get("sec-fetch-site") == "same-origin" or (
            origin == headers.get("x-forwarded-host")
        )
        return origin == headers.get("host") or (vouched and self._is_our_name(origin))

    def _is_our_name(self, host: str) -> bool:
        """Whether a host name is local or allowed, which guards against DNS rebinding."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
            if (
                "." in name
                and not name.endswith(".localhost")
                and name not in self._settings.allowed_hosts
            ):
                ipaddress.ip_address(name)
        except ValueError:
            return False
        return True


def _digest(key: str) -> bytes:
    """A key's SHA-256. Comparing digests hides the key's length as well."""
    return hashlib.sha256(key.encode()).digest()
