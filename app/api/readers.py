"""The threads that compute answers, off the event loop.

Two threads that run Python side by side finish later than one after the other: they hand the
interpreter's lock back and forth at every row and every kernel. So requests take turns on one
thread. A request that has waited long, behind a heavy user or a slow database, moves to a spare.
"""

import asyncio
import contextvars
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import TypeVar

_PATIENCE_SECONDS = 0.025

Result = TypeVar("Result")


class Readers:
    def __init__(self) -> None:
        self._main: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._spare: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        for jobs in (self._main, self._spare):
            threading.Thread(target=_work, args=(jobs,), name="reader", daemon=True).start()

    async def run(self, work: Callable[[], Result]) -> Result:
        loop, context, untaken = asyncio.get_running_loop(), contextvars.copy_context(), [work]
        answer: asyncio.Future[Result] = loop.create_future()

        def settle(setter: Callable[..., None], outcome: object) -> None:
            if not answer.cancelled():
                setter(outcome)

        def job() -> None:
            try:
                own = untaken.pop()
            except IndexError:  # The other thread has it.
                return
            try:
                outcome: tuple[Callable[..., None], object] = answer.set_result, context.run(own)
            except BaseException as error:
                outcome = answer.set_exception, error
            with suppress(RuntimeError):  # The loop has closed meanwhile.
                loop.call_soon_threadsafe(settle, *outcome)

        self._main.put(job)
        impatience = loop.call_later(_PATIENCE_SECONDS, self._spare.put, job)
        try:
            return await answer
        finally:
            impatience.cancel()

    def close(self) -> None:
        self._main.put(None)
        self._spare.put(None)


def _work(jobs: SimpleQueue[Callable[[], None] | None]) -> None:
    while job := jobs.get():
        job()
