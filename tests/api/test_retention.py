"""What expires, what one user may store, and what is left of an erased one."""

import csv
import json
import time

import pytest

from app.service.ratings import retention
from app.service.rebuilds.reading import read_log
from app.store import columnar
from app.store import retention as stored
from tests.calls import ok, post_events, post_ratings, rebuild, refused
from tests.loopback import wait_for


def ago(days):
    return int(time.time()) - days * 86_400


def stored_events(api):
    rows = csv.DictReader(api.get("/exports/events").text.splitlines())
    return sorted((row["user_id"], row["item_id"], row["timestamp"]) for row in rows)


def user_ids(api):
    found = ok(api.get("/users"))
    assert found["total"] == len(found["users"])
    return [one["user_id"] for one in found["users"]]


@pytest.fixture
def visited(api):
    viewers = ["gone", "back", "buyer", "rater", "wisher", "kid"]
    ok(post_events(api, [(x, "a", "view", ago(days)) for x in viewers for days in (400, 300, 50)]))
    ok(post_events(api, [("back", "b", "view", ago(2)), ("buyer", "b", "use", ago(400))]))
    ok(api.post("/imports/events?kind=view", content="user,item,timestamp\nundated,a,\nnth,a,3\n"))
    ok(api.put("/users/rater/ratings/b", json={"rating": 4, "timestamp": ago(900)}))
    ok(api.put("/users/wisher/preferences/a", json={"want": "more"}))
    ok(api.put("/users/kid/restrictions", json={"exclude_tag": ["x"]}))
    return api


def pruned(sfr, *options):
    """What a prune says, after a dry run that must say the same."""
    dry, real = (
        json.loads(sfr("prune", "--json", *options, *x).stdout) for x in (["--dry-run"], [])
    )
    assert dry == real | {"dry_run": True}
    return real["visitors"], real["events"], real["earlier_days"]


def test_nothing_expires_by_default(visited, sfr):
    assert "SFR_DROP_EVENTS_AFTER_DAYS" in sfr("prune").stderr
    assert "greater than" in sfr("prune", "--drop-events-after-days=0").stderr


def test_only_who_just_viewed_and_never_returned_is_forgotten(visited, sfr):
    before = stored_events(visited)
    assert pruned(sfr, "--forget-visitors-after-days=30") == (1, 1, 2)
    assert stored_events(visited) == [row for row in before if row[0] != "gone"]
    assert "gone" not in user_ids(visited)


def test_old_events_go_day_by_day_in_small_transactions(visited, sfr, context, monkeypatch):
    monkeypatch.setattr(retention, "_ROWS_AT_ONCE", 2)
    monkeypatch.setattr(retention, "_USERS_AT_ONCE", 3)
    rebuild(context)
    before = stored_events(visited)
    assert pruned(sfr, "--drop-events-after-days=350") == (0, 1, 4)
    assert stored_events(visited) == [
        (user, item, moment)
        for user, item, moment in before
        if user in ("wisher", "kid", "undated", "nth") or float(moment) > ago(350)
    ]
    assert ok(visited.get("/graph"))["pending_changes"] == 5
    assert pruned(sfr, "--drop-events-after-days=10", "--forget-visitors-after-days=1")[0] == 3
    assert user_ids(visited) == ["kid", "nth", "rater", "undated", "wisher"]


def test_a_visitor_who_returns_during_a_prune_stays_whole(visited, sfr, monkeypatch):
    find = stored.find

    def find_and_return(*arguments):
        monkeypatch.setattr(stored, "find", find)
        found = find(*arguments)
        ok(post_events(visited, [("gone", "a", "view")]))
        return found

    monkeypatch.setattr(stored, "find", find_and_return)
    sfr("prune", "--forget-visitors-after-days=30")
    assert ok(visited.get("/users/gone/events"))["events"][0]["occasions"] == 4


def test_the_worker_prunes(visited, processes):
    processes.sfr("worker", forget_visitors_after_days=30)
    wait_for(lambda: "gone" not in user_ids(visited))


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("user_kind=use", ["buyer"]),
        ("user_kind=use&user_kind=rating", ["buyer", "rater"]),
        (f"active_since={ago(10)}", ["back"]),
        ("active_since=2001-01-01&user_kind=rating", ["rater"]),
        (f"active_since={ago(10)}&user_kind=use", []),
    ],
    ids=range(5),
)
def test_the_newsletter_and_exposure_can_be_limited_to_some_users(visited, sfr, query, expected):
    ok(visited.put("/items/c", json={}))
    text = visited.get(f"/exports/recommendations?limit=1&{query}").text
    assert [row["user_id"] for row in csv.DictReader(text.splitlines())] == expected
    options = [f"--{one.replace('_', '-')}" for one in query.split("&")]
    assert sfr("export", "recommendations", "--limit=1", *options).stdout.split() == text.split()
    assert ok(visited.get(f"/exposure?{query}"))["users"] == len(expected)


def test_a_wrong_limit_on_users_is_refused(api):
    assert "active_since" in refused(api.get("/exposure?active_since=May"), 422)
    assert "active_since" in refused(api.get("/exposure?active_since=nan"), 422)


def daily(user, days):
    return [(user, "a", "view", ago(day)) for day in days]


def test_new_repeats_are_limited_and_the_stored_ones_stay(api, start_api):
    ok(post_events(api, daily("bot", range(1, 9)) + daily("ann", (1, 2, 3)) + daily("c", (4, 5))))
    strict, before = start_api(max_occasions_per_user=3), stored_events(api)
    file = "user,item,timestamp\n" + "".join(f"new,a,{ago(day)}\n" for day in range(1, 6))
    for answer in (
        post_events(strict, daily("bot", [0])),
        post_events(strict, daily("ann", (8, 9))),
        strict.post("/imports/events?kind=view", content=file),
        strict.post("/users/new/merge", json={"from_user_id": "bot"}),
        strict.post("/users/ann/merge", json={"from_user_id": "c"}),
    ):
        assert "SFR_MAX_OCCASIONS_PER_USER" in refused(answer, 422)
    assert stored_events(api) == before
    ok(post_ratings(strict, [("bot", "a", 3)]))
    ok(strict.get("/users/bot/recommendations"))
    ok(strict.delete("/users/bot"))


def test_a_rebuild_reads_only_a_users_latest_repeats(api, context, monkeypatch):
    monkeypatch.setattr(columnar, "MAX_OCCASIONS", 3)
    events = daily("ann", (1, 20, 30)) + daily("bot", range(1, 9))
    ok(post_events(api, events))
    with context.database.begin("snapshot") as connection:
        log = read_log(connection, lambda _: None)
    assert sorted(log.times) == sorted(row[3] for row in events[:7])


def test_an_erased_id_is_in_none_of_sqlites_files(start_api, context, tmp_path, database_url):
    if not database_url.startswith("sqlite"):
        pytest.skip("PostgreSQL's files are the server's")

    def is_on_disk():
        return any(b"ann@example" in path.read_bytes() for path in tmp_path.glob("test.db*"))

    api = start_api()
    for is_read_meanwhile in (False, True):
        ok(post_events(api, daily("ann@example.org", (1, 2)) + daily("bo", (1, 2))))
        rebuild(context)
        assert is_on_disk()
        if is_read_meanwhile:
            with context.database.begin_with("snapshot", ["SELECT 1 FROM events"]):
                ok(api.delete("/users/ann@example.org"))
            rebuild(context)
        else:
            ok(api.delete("/users/ann@example.org"))
        assert not is_on_disk()
