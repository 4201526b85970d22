"""A slow read, or an operator's listing, holds up no shelf."""

import threading
from concurrent.futures import ThreadPoolExecutor

from app.api.admission import SLOW_READS
from app.store import users
from tests.calls import ok


def test_shelves_are_served_beside_reads_and_listings_that_wait(movies, monkeypatch):
    waiting, released = threading.Semaphore(0), threading.Event()

    def slowly(read):
        def wait_and_read(*arguments):
            waiting.release()
            assert released.wait(60)
            return read(*arguments)

        return wait_and_read

    monkeypatch.setattr(users, "read", slowly(users.read))
    monkeypatch.setattr(users, "page", slowly(users.page))
    paths = ["/users/u0/recommendations"] * SLOW_READS + ["/users"] * 2
    with ThreadPoolExecutor(len(paths)) as pool:
        slow = pool.map(movies.get, paths)
        try:
            assert all(waiting.acquire(timeout=30) for _ in paths)
            for path in ("/trending", "/items/m0/similar", "/items/m0"):
                ok(movies.get(path))
        finally:
            released.set()
        assert {one.status_code for one in slow} == {200}
    ok(movies.get("/users/u0/recommendations"))
