"""Stopping long work once the client that asked for it has left.

The API puts an event into the request's context, which the request's threads inherit. Long loops
call `stop_if_abandoned`. Outside a request, as on the command line, that call does nothing.
"""

import threading
from contextvars import ContextVar

from app.errors import SfrError

client_left: ContextVar[threading.Event | None] = ContextVar("client_left", default=None)


class AbandonedError(SfrError):
    """Nobody waits for the result any more."""


def finish_even_if_abandoned() -> None:
    """Exempt the rest of this request's work, whose effect is wanted without an answer."""
    client_left.set(None)


def stop_if_abandoned() -> None:
    event = client_left.get()
    if event is not None and event.is_set():
        raise AbandonedError("the client has left")
