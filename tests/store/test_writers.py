"""Writers side by side, and commits that several share."""

import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from app.core.interactions.rows import Interaction
from app.errors import InvalidInputError, UnavailableError
from app.files.options import RatingOptions
from app.service.transfers.imports import import_interactions
from app.store import bulk, pairs, ratings
from tests.calls import ok, post_events, post_ratings, rebuild, refused


@pytest.fixture
def on_postgresql(database_url):
    if database_url.startswith("sqlite"):
        pytest.skip("SQLite has one writer at a time")


def test_many_writers_lose_nothing_and_keep_the_limit(start_api):
    replicas = [start_api(max_ratings_per_user=5) for _ in range(2)]
    for replica in replicas:  # FastAPI builds routes on first use, which two threads must not do.
        replica.get("/no-route")

    def put(k):
        return replicas[k % 2].put(f"/users/u{k % 7}/ratings/i{k}", json={"rating": 3}).status_code

    with ThreadPoolExecutor(12) as pool:
        statuses = list(pool.map(put, range(70)))
    assert sorted(statuses) == [200] * 35 + [422] * 35
    rows = replicas[0].get("/exports/ratings").text.split()[1:]
    assert {row.split(",")[1] for row in rows} == {f"i{k}" for k in range(70) if statuses[k] == 200}
    assert ok(replicas[1].get("/items"))["total"] == 35
    assert ok(replicas[1].get("/graph"))["pending_changes"] == 35


@pytest.mark.parametrize("second", ["fine", "refused", "unavailable"])
def test_waiting_writes_share_a_commit_but_not_a_refusal(context, api, second):
    first_is_in, go_on, transactions = threading.Event(), threading.Event(), []

    def store(users, hurried):
        first_is_in.set()
        go_on.wait(10)
        with context.writing(users, hurried=hurried) as (connection, _):
            ratings.save(connection, [Interaction(x, "a", "rating", None, 3) for x in users], 10)
            if "refused" in users:
                raise InvalidInputError("refused")
            if "unavailable" in users:
                context.closing.set()
        transactions.append(users)

    results = [context.commits.submit(store, ["first"])]
    first_is_in.wait(10)
    results += [context.commits.submit(store, [user]) for user in (second, "last")]
    go_on.set()
    errors = [result.exception(10) and type(result.exception()) for result in results]
    assert (errors, transactions) == {
        "fine": ([None, None, None], [["first"], ["fine", "last"]]),
        "refused": ([None, InvalidInputError, None], [["first"], ["last"]]),
        "unavailable": ([None, UnavailableError, UnavailableError], [["first"]]),
    }[second]
    stored = [one["user_id"] for one in ok(api.get("/users"))["users"]]
    assert stored == sorted(user for users in transactions for user in users)


def test_a_write_that_waits_for_its_user_holds_up_no_other(on_postgresql, context, start_api):
    api = start_api(write_timeout=30)
    with ThreadPoolExecutor(8) as pool:
        with context.writing(["ann"]):
            writes = [
                pool.submit(post_ratings, api, [(user, "a", 3)]) for user in ["ann", "bo"] * 4
            ]
            assert all(one.result(10).is_success for one in writes[1::2])
            assert not any(one.done() for one in writes[::2])
        assert all(one.result(10).is_success for one in writes)


def test_only_the_same_user_waits(on_postgresql, context, start_api):
    api = start_api(write_timeout=0.1)
    with context.writing(["ann"]):
        ok(post_ratings(api, [("bo", "a", 3)]))
        assert "busy" in refused(post_ratings(api, [("ann", "a", 3)]), 503)
        assert "busy" in refused(api.put("/scale", json={"low": 1, "high": 4}), 503)


@pytest.mark.parametrize("dry_run", [False, True])
def test_writes_go_on_during_an_import(on_postgresql, context, start_api, monkeypatch, dry_run):
    api, counted, write = start_api(write_timeout=0.1), pairs.count_per_user, bulk.merge

    def count_and_be_overtaken(*arguments):
        monkeypatch.setattr(pairs, "count_per_user", counted)
        counts = counted(*arguments)
        ok(post_ratings(api, [("ann", "a", 1)]))
        return counts

    def merge(*arguments):
        monkeypatch.setattr(bulk, "merge", write)
        monkeypatch.setattr(pairs, "count_per_user", count_and_be_overtaken)
        merged = write(*arguments)
        ok(post_events(api, [("bo", "new", "view")]))
        assert ok(api.get("/readyz"))["writes"] == "ok"
        return merged

    monkeypatch.setattr(bulk, "merge", merge)
    Path("r.csv").write_text("ann,a,5\nbo,b,4\n")
    summary = import_interactions(context, Path("r.csv"), RatingOptions(), dry_run=dry_run)
    assert (summary.stored, summary.replaced) == (1, 1)
    assert ok(api.get("/users/ann/ratings/a"))["rating"] == (1 if dry_run else 5)
    assert ok(api.get("/graph"))["pending_changes"] == (2 if dry_run else 4)
    rebuild(context)
    assert ok(api.get("/users"))["total"] == 2
