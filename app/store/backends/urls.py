"""From `SFR_DATABASE_URL` to a backend. No message repeats the URL, which may hold a password."""

import re
from urllib.parse import unquote

from sqlalchemy import URL, exc, make_url

from app.errors import InvalidInputError
from app.store.backends import Backend
from app.store.backends.sqlite import Sqlite

_HOST = r"(\[[0-9A-Fa-f:.]+\]|[\w.%-]+)(?::(\d+))?"
_SEVERAL_HOSTS = re.compile(
    rf"(?P<before>[\w+]+://(?:[^/@]*@)?)(?P<hosts>{_HOST}(?:,{_HOST})+)(?P<after>(?:[/?][^@]*)?)"
)


def backend_for(text: str, write_timeout: float, stall_timeout: float) -> Backend:
    wrong = InvalidInputError(
        "SFR_DATABASE_URL must be sqlite:///FILE or postgresql://USER:PASSWORD@HOST/DATABASE, "
        "with any special character in the password percent-encoded"
    )
    try:
        url = _parse(text)
    except (exc.ArgumentError, ValueError):
        raise wrong from None
    kind = url.get_backend_name()
    if kind in ("postgres", "postgresql") and "@" not in f"{url.host}{url.database}":
        from app.store.backends.postgresql import Postgresql  # Its driver is slow to load.

        return Postgresql(url, write_timeout, stall_timeout)
    if kind == "sqlite" and url.database and url.database != ":memory:":
        return Sqlite(url, write_timeout)
    raise wrong


def _parse(text: str) -> URL:
    """Parse a URL, moving libpq's list of hosts into the query, where SQLAlchemy wants it."""
    several = _SEVERAL_HOSTS.fullmatch(text)
    if several is None:
        return make_url(text)
    hosts = re.findall(_HOST, several["hosts"])
    return make_url(several["before"] + several["after"]).update_query_dict(
        {
            "host": ",".join(unquote(name.strip("[]")) for name, _ in hosts),
            "port": ",".join(port or "5432" for _, port in hosts),
        }
    )
