"""What is kept beside the ratings, so that no request has to scan them, stays true."""

import random

from app.store import state, users
from tests.calls import ok, post_events, post_ratings, rebuild


def test_the_users_and_a_deleted_items_rows_through_any_writes(api):
    rng = random.Random(0)
    for _ in range(150):
        user, other = (f"u{k}" for k in rng.sample(range(6), 2))
        item = f"i{rng.randrange(3)}"
        calls = [
            (post_ratings, api, [(user, item, 3), (other, item, 4)]),
            (post_events, api, [(user, item, "view")]),
            *((api.delete, f"/users/{user}/{kind}/{item}") for kind in ("ratings", "events")),
            (api.delete, f"/users/{user}"),
            (api.delete, f"/items/{item}"),
            (send, api.put, f"/items/{item}", {"json": {"title": user}}),
            (send, api.post, f"/users/{user}/merge", {"json": {"from_user_id": other}}),
            (send, api.post, "/imports/ratings", {"content": f"{user},{item},5\n"}),
            (send, api.post, "/imports/ratings?dry_run=true", {"content": f"{user},{item},5\n"}),
        ]
        function, *arguments = rng.choice(calls)
        assert function(*arguments).status_code in (200, 204, 404)
        listed = ok(api.get("/users"))
        assert listed["total"] == len(listed["users"])
        if arguments == [f"/items/{item}"]:
            assert item not in api.get("/exports/ratings").text + api.get("/exports/events").text


def send(method, path, options):
    return method(path, **options)


def test_deleting_an_item_that_nobody_picked_reads_no_ratings(api, monkeypatch):
    ok(api.put("/items/new", json={}))
    monkeypatch.delattr(users, "remove")
    assert api.delete("/items/new").status_code == 204


def test_a_rebuild_sets_right_what_an_earlier_release_did_not_count(api, context):
    ok(post_ratings(api, [("ann", "a", 3), ("bo", "a", 4), ("bot", "a", 5)]))
    ok(api.put("/users/bot/exclusion"))
    with context.writing() as (connection, _):
        state.count_users(connection, -2)
        connection.exec_driver_sql("UPDATE items SET picked = false")
    assert ok(api.get("/users"))["total"] == 1
    rebuild(context)
    assert ok(api.get("/users"))["total"] == 3
    assert api.delete("/items/a").status_code == 204
    assert ok(api.get("/users"))["total"] == 0
