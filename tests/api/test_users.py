"""Signing in, unknown users, and everyone's recommendations at once."""

import csv
import json

import pytest

from tests.calls import ids, ok, post_events, post_ratings, refused


def rate(api, user, item, rating, moment):
    ok(api.put(f"/users/{user}/ratings/{item}", json={"rating": rating, "timestamp": moment}))


def merge(api, source="guest"):
    return api.post("/users/ann/merge", json={"from_user_id": source})


def test_a_merge_keeps_the_later_rating_and_all_events(api):
    for row in [
        ("ann", "a", 1, 10),
        ("guest", "a", 5, 20),
        ("ann", "b", 2, 20),
        ("guest", "b", 4, 10),
    ]:
        rate(api, *row)
    ok(
        post_events(
            api, [("ann", "c", "view", 9), ("guest", "c", "view", 5), ("guest", "d", "like", 7)]
        )
    )
    ok(api.put("/users/guest/exclusion"))
    assert ok(merge(api)) == {"ratings": 1, "events": 2, "preferences": 0}
    assert ok(merge(api)) == {"ratings": 0, "events": 0, "preferences": 0}
    assert api.get("/exports/ratings").text.split()[1:] == ["ann,a,5,20", "ann,b,2,20"]
    assert api.get("/exports/events").text.split()[1:] == [
        "ann,c,view,5",
        "ann,c,view,9",
        "ann,d,like,7",
    ]
    assert [one["user_id"] for one in ok(api.get("/exclusions"))["exclusions"]] == ["ann"]
    refused(merge(api, "ann"), 422)


def test_a_merge_past_the_limit_moves_nothing(start_api):
    api = start_api(max_ratings_per_user=1)
    ok(post_ratings(api, [("ann", "a", 3), ("guest", "b", 3)]))
    refused(merge(api), 422)
    assert api.get("/exports/ratings").text.count("guest,b") == 1


def test_users_with_ratings_or_events_are_paged_as_one_list(api):
    ok(post_ratings(api, [(user, item, 3) for user in "ace" for item in "xy"]))
    ok(post_events(api, [(user, "x", "view") for user in "bcd"]))
    page = ok(api.get("/users?offset=1&limit=3"))
    assert (page["total"], [one["user_id"] for one in page["users"]]) == (5, ["b", "c", "d"])


@pytest.mark.parametrize(
    "route", ["recommendations", "predictions", "predictions/m0", "interest-centers"]
)
def test_an_unknown_user_can_get_the_visitors_answer(movies, route):
    refused(movies.get(f"/users/new/{route}"), 404)
    answer = ok(movies.get(f"/users/new/{route}?allow_unknown=true"))
    assert answer == ok(movies.post(f"/{route}", json={})) | {"user_id": "new"}


@pytest.mark.parametrize("query", ["limit=12", "limit=3&exclude_tag=Drama&diversity=0.5"])
def test_the_newsletter_has_what_each_user_would_get(movies, query):
    ok(post_events(movies, [("=buyer", "m0", "use")]))
    lines = movies.get(f"/exports/recommendations?{query}&reasons=true&format=jsonl").text
    rows = [json.loads(line) for line in lines.splitlines()]
    users = [one["user_id"] for one in ok(movies.get("/users?limit=999"))["users"]]
    assert list(dict.fromkeys(row["user_id"] for row in rows)) == users
    for user in users[::4]:
        entries = ok(movies.get(f"/users/{user}/recommendations?{query}"))["recommendations"]
        own = [row for row in rows if row["user_id"] == user]
        assert [row["rank"] for row in own] == list(range(1, len(entries) + 1))
        for name in ("item_id", "title", "score", "rating", "reason"):
            assert [row[name] for row in own] == pytest.approx([one[name] for one in entries])


def test_the_command_writes_the_same_file(movies, sfr):
    ok(post_events(movies, [("=buyer", "m0", "use")]))
    text = sfr("export", "recommendations", "--limit=2", "--tag=Action").stdout
    rows = list(csv.DictReader(text.splitlines()))
    assert text.split() == movies.get("/exports/recommendations?limit=2&tag=Action").text.split()
    assert (rows[0]["user_id"], "m0" in ids(rows[:2])) == ("'=buyer", False)
    assert "only for recommendations" in sfr("export", "ratings", "--limit=2").stderr
    assert "--limit" in sfr("export", "recommendations", "--limit=0").stderr
    refused(movies.get("/exports/recommendations?tags=Action"), 422)
