"""A PostgreSQL connection that does not wait for ever on a server that has fallen silent.

A deadline cannot tell such a server from a long query. So after a short silence, a second
connection asks the server whether it is in fact working on the first one's statement (`probe.py`).
"""

import selectors
import time
from collections.abc import Callable
from typing import Any, TypeVar

import psycopg
from psycopg.abc import PQGen

_PATIENCE_SECONDS = 1.5
_LONGEST_PATIENCE_SECONDS = 5.0
_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)

Result = TypeVar("Result")


class SilenceError(psycopg.OperationalError):
    """A statement was sent, and nothing came back."""


class WatchedConnection(psycopg.Connection[tuple[Any, ...]]):
    read_only_server = False
    is_served: Callable[[], bool] = staticmethod(lambda: False)
    """Asks the server about this connection. Until it is set, a short silence is a failure."""

    def has_dropped(self) -> bool:
        """Whether the socket is readable, which on an idle connection means that it closed."""
        if self.closed:
            return True
        with _Selector() as selector:
            selector.register(self.fileno(), selectors.EVENT_READ)
            return bool(selector.select(0))

    def wait(self, gen: PQGen[Result], *arguments: Any, **options: Any) -> Result:
        """psycopg sends and receives through this, and wakes `gen` ten times a second."""
        return super().wait(self._watching(gen), *arguments, **options)

    def _watching(self, steps: PQGen[Result]) -> PQGen[Result]:
        patience, heard, abandoned = _PATIENCE_SECONDS, time.monotonic(), False
        try:
            wanted = next(steps)
            while True:
                if ready := (yield wanted):
                    heard, abandoned = time.monotonic(), False
                elif abandoned:  # One look later, since the answer may have crossed the question.
                    self.pgconn.finish()
                    raise SilenceError("the server does not answer, or its pooler's pool is full")
                elif time.monotonic() - heard > patience:
                    abandoned, heard = not self.is_served(), time.monotonic()
                    patience = min(2 * patience, _LONGEST_PATIENCE_SECONDS)
                wanted = steps.send(ready)
        except StopIteration as done:
            result: Result = done.value
            return result
