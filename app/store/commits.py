"""Group commit: small writes that wait at the same moment become one transaction.

A transaction costs far more than a row does, so this multiplies what a process can store.
"""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, TypeVar

from app.errors import UnavailableError
from app.store.backends.failures import BusyError

Row = TypeVar("Row")
Result = TypeVar("Result")
Store = Callable[[list[Row], bool], Result]
"""Stores rows in one transaction. If told to hurry, it does not wait long for a lock."""

_SMALL_ROWS = 100
_THREADS = 16


@dataclass(frozen=True)
class _Write:
    store: Store[Any, Any]
    rows: Sequence[Any]
    outcome: Future[Any] = field(default_factory=Future)


class SharedCommits:
    """A queue of writes that share commits.

    No caller hears of its result before the commit, and none fails for another's fault. Where
    writers can run `side_by_side`, none waits for another's lock or large batch either.
    """

    def __init__(self, *, side_by_side: bool) -> None:
        self._side_by_side, self._threads = side_by_side, ThreadPoolExecutor(_THREADS, "commits")
        self._lock, self._is_draining = threading.Lock(), False
        self._waiting: list[_Write] = []

    def close(self) -> None:
        self._threads.shutdown(wait=False)

    def submit(self, store: Store[Row, Result], rows: Sequence[Row]) -> Future[Result]:
        """Queue a write. Those with an equal `store` may be joined, and then share its result."""
        write = _Write(store, rows)
        write.outcome.set_running_or_notify_cancel()  # From here on, only its end says its fate.
        if self._side_by_side and len(rows) > _SMALL_ROWS:
            self._threads.submit(self._run, [write], hurried=False)
            return write.outcome
        with self._lock:
            self._waiting.append(write)
            if not self._is_draining:
                self._threads.submit(self._drain)
                self._is_draining = True
        return write.outcome

    def _drain(self) -> None:
        while True:
            with self._lock:
                writes, self._waiting = self._waiting, []
                self._is_draining = bool(writes)
            if not writes:
                return
            for store in dict.fromkeys(one.store for one in writes):
                self._run([one for one in writes if one.store == store], hurried=self._side_by_side)

    def _run(self, writes: list[_Write], *, hurried: bool) -> None:
        try:
            result = writes[0].store([row for one in writes for row in one.rows], hurried)
        except Exception as error:
            is_someones_fault = len(writes) > 1 and not isinstance(error, UnavailableError)
            for one in writes:
                if is_someones_fault or (hurried and isinstance(error, BusyError)):
                    self._retry(one)
                else:
                    one.outcome.set_exception(error)
        else:
            for one in writes:
                one.outcome.set_result(result)

    def _retry(self, write: _Write) -> None:
        if self._side_by_side:
            self._threads.submit(self._run, [write], hurried=False)
        else:
            self._run([write], hurried=False)
