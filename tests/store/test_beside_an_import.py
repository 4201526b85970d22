"""On PostgreSQL, a write beside an import ends as it would before the import, or after it."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager

import pytest

from app.store import bulk, pairs
from tests.calls import ok, post_events, post_ratings, rebuild

STORED = [("ann", "a", 1, 100), ("ann", "b", 2, 100), ("bo", "a", 3, 150), ("di", "a", 3, 100)]
IMPORTED = [("ann", "a", 5, 200), ("ann", "c", 4, 200), ("bo", "c", 1, 300), ("cy", "new", 2, 200)]
WRITES = {
    "merge away": lambda api: api.post("/users/bo/merge", json={"from_user_id": "ann"}),
    "merge into": lambda api: api.post("/users/ann/merge", json={"from_user_id": "di"}),
    "merge a new user": lambda api: api.post("/users/di/merge", json={"from_user_id": "cy"}),
    "erase": lambda api: api.delete("/users/ann"),
    "erase another": lambda api: api.delete("/users/bo"),
    "delete the last rating": lambda api: api.delete("/users/bo/ratings/a"),
    "delete an item": lambda api: api.delete("/items/a"),
    "delete an unrated item": lambda api: api.delete("/items/c"),
    "a batch": lambda api: post_ratings(api, [("ann", "a", 2), ("cy", "b", 2), ("di", "c", 2)]),
    "the same new user": lambda api: post_events(api, [("cy", "b", "view", 5)]),
    "past the limit": lambda api: post_ratings(api, [("ann", "d", 2), ("ann", "e", 2)]),
    "narrow the scale": lambda api: api.put("/scale", json={"low": 1, "high": 4}),
}


@pytest.fixture
def api(database_url, start_api):
    if database_url.startswith("sqlite"):
        pytest.skip("SQLite has one writer at a time")
    return start_api(max_ratings_per_user=4, write_timeout=20)


def load(api, rows):
    lines = "".join(",".join(map(str, row)) + "\n" for row in rows)
    return api.post("/imports/ratings", content="user,item,rating,timestamp\n" + lines)


def reset(api):
    for user in ("ann", "bo", "cy", "di"):
        api.delete(f"/users/{user}")
    for item in ("a", "b", "c", "d", "e", "new"):
        api.delete(f"/items/{item}")
    ok(api.put("/scale", json={"low": 1, "high": 5}))
    ok(load(api, STORED))
    ok(api.put("/items/c", json={}))


def outcome(api, write, imported):
    ratings = [line.rpartition(",")[0] for line in api.get("/exports/ratings").text.split()]
    tables = [api.get(path).text for path in ("/exports/events", "/exports/items", "/users")]
    return write.status_code, imported.status_code, ratings, *tables


@contextmanager
def import_held(api, monkeypatch, pool):
    """The import has written its rows, and commits after the block."""
    has_written, go_on, merge = threading.Event(), threading.Event(), bulk.merge

    def merge_and_wait(*arguments):
        merged = merge(*arguments)
        has_written.set()
        go_on.wait(30)
        return merged

    with monkeypatch.context() as patch:
        patch.setattr(bulk, "merge", merge_and_wait)
        running = pool.submit(load, api, IMPORTED)
        assert has_written.wait(30)
    try:
        yield running
    finally:
        go_on.set()


@pytest.mark.parametrize("name", WRITES)
def test_the_result_is_that_of_one_of_the_two_orders(api, context, monkeypatch, name):
    write = WRITES[name]
    reset(api)
    write_first = outcome(api, write(api), load(api, IMPORTED))
    reset(api)
    import_first = outcome(api, imported=load(api, IMPORTED), write=write(api))
    reset(api)
    with ThreadPoolExecutor(2) as pool:
        with import_held(api, monkeypatch, pool) as imported:
            written = pool.submit(write, api)
            wait([written], 0.5)
        assert outcome(api, written.result(30), imported.result(30)) in (write_first, import_first)
    users = api.get("/users").text
    rebuild(context)
    assert api.get("/users").text == users


def test_an_import_does_not_commit_in_the_middle_of_a_write(api, monkeypatch):
    reset(api)
    is_midway, remove = threading.Event(), pairs.remove

    def remove_slowly(*arguments, **keys):
        is_midway.set()
        time.sleep(0.3)
        return remove(*arguments, **keys)

    with ThreadPoolExecutor(2) as pool:
        with import_held(api, monkeypatch, pool) as imported:
            monkeypatch.setattr(pairs, "remove", remove_slowly)
            merged = pool.submit(WRITES["merge a new user"], api)
            assert is_midway.wait(30)
        assert (ok(merged.result(30))["ratings"], ok(imported.result(30))["stored"]) == (0, 3)
    assert ok(api.get("/users/cy/ratings/new"))["rating"] == 2


@pytest.mark.parametrize("name", ["large batch", "delete an item", "narrow the scale"])
def test_a_write_that_waits_for_the_import_holds_up_no_other(api, start_api, monkeypatch, name):
    batch = [("ann", "a", 2), *((f"u{k}", "a", 3) for k in range(2000))]
    write, impatient = (
        WRITES.get(name, lambda api: post_ratings(api, batch)),
        start_api(write_timeout=2),
    )
    reset(api)
    with ThreadPoolExecutor(2) as pool:
        with import_held(api, monkeypatch, pool):
            waiting = pool.submit(write, api)
            assert not wait([waiting], 0.5).done
            for k in range(20):
                ok(post_ratings(impatient, [(f"v{k}", "b", 3)]))
        assert waiting.result(30).status_code == (
            422 if "scale" in name else 204 if "item" in name else 200
        )
