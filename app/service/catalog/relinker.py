"""The background thread that renews a process's links by content, so that no request has to."""

import logging
import threading
import time
from collections.abc import Callable

log = logging.getLogger(__name__)

Pause = Callable[[], None]


class _ClosedError(Exception):
    """Ends the work when the process shuts down."""


class Relinker:
    """Runs `work` on a thread of its own, and once more if it is asked for in the meantime."""

    def __init__(self, work: Callable[[Pause], None]) -> None:
        self._work = work
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self._is_wanted = False
        self._is_closed = False

    def start(self) -> None:
        with self._lock:
            self._is_wanted = True
            if self._thread is None:
                self._thread = threading.Thread(target=self._run, name="relinker", daemon=True)
                self._thread.start()

    def wait(self) -> None:
        """Return when no work is running or asked for."""
        while thread := self._thread:
            thread.join()

    def close(self) -> None:
        self._is_closed = True
        self.wait()

    def _run(self) -> None:
        while self._take_request():
            try:
                self._work(self._pause)
            except _ClosedError:
                pass
            except Exception:
                log.exception("the links by content were not renewed; the next edit tries again")

    def _take_request(self) -> bool:
        with self._lock:
            is_wanted = self._is_wanted and not self._is_closed
            self._is_wanted = False
            if not is_wanted:
                self._thread = None
            return is_wanted

    def _pause(self) -> None:
        """Let go of the interpreter's lock.

        A request releases that lock at every query and kernel. Without these pauses it would wait
        for Python's switch interval, 5 ms, each time that it takes the lock back.
        """
        if self._is_closed:
            raise _ClosedError
        time.sleep(0)
