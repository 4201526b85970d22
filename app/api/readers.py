"""The threads that compute answers, off the event loop.

Two threads that run Python side by side finish later than one after the other: they hand the
interpreter's lock back and forth at every row and every kernel. So requests take turns on one
thread. If one of them takes long, as a heavy user or a wait for the database does, it keeps that
thread to itself, and a new thread takes over the queue.
"""

import asyncio
import contextvars
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from queue import SimpleQueue
from typing import TypeVar

from app.priority import no_answer_is_under_way

PATIENCE_SECONDS = 0.025
"""A request that has run for this long is slow, and others no longer wait for it."""

Result = TypeVar("Result")


@dataclass
class _Reader:
    """The state of one thread."""

    busy_since: float | None = None
    is_replaced: bool = False


class Readers:
    """Runs read requests in turn on one thread, and starts another when one of them is slow.

    `Admission` bounds the number of slow requests, and so that of threads.
    """

    def __init__(self) -> None:
        self._jobs: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._lock = threading.Lock()
        self._current = self._start()

    async def run(self, work: Callable[[], Result]) -> Result:
        loop, context = asyncio.get_running_loop(), contextvars.copy_context()
        answer: asyncio.Future[Result] = loop.create_future()
        has_started = False
        timer: asyncio.TimerHandle | None = None

        def settle(setter: Callable[..., None], outcome: object) -> None:
            if not answer.cancelled():
                setter(outcome)

        def job() -> None:
            nonlocal has_started
            has_started = True
            try:
                outcome: tuple[Callable[..., None], object] = answer.set_result, context.run(work)
            except BaseException as error:
                outcome = answer.set_exception, error
            with suppress(RuntimeError):  # The loop has closed meanwhile.
                loop.call_soon_threadsafe(settle, *outcome)

        def look_again() -> None:
            nonlocal timer
            if not has_started:
                timer = loop.call_later(self._replace_if_slow(), look_again)

        look_again()
        self._jobs.put(job)
        try:
            return await answer
        finally:
            if timer:
                timer.cancel()

    def close(self) -> None:
        self._jobs.put(None)

    def _replace_if_slow(self) -> float:
        """If the current job is slow, hand the queue to a new thread.

        Return the seconds until this should be checked again.
        """
        with self._lock:
            since = self._current.busy_since
            if since is None:
                return PATIENCE_SECONDS
            if (remaining := since + PATIENCE_SECONDS - time.monotonic()) > 0:
                return remaining
            slow, self._current = self._current, self._start()
            slow.is_replaced = True
            return PATIENCE_SECONDS

    def _start(self) -> _Reader:
        reader = _Reader()
        threading.Thread(target=self._work, args=(reader,), name="reader", daemon=True).start()
        return reader

    def _work(self, reader: _Reader) -> None:
        while job := self._jobs.get():
            reader.busy_since = time.monotonic()
            no_answer_is_under_way.clear()
            job()
            with self._lock:
                if reader.is_replaced:
                    return
                reader.busy_since = None
            if self._jobs.empty():
                no_answer_is_under_way.set()
