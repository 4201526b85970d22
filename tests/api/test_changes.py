"""Storing what was tried on a copy of a user."""

import random

import pytest

from tests.calls import ids, ok, post_events, post_ratings, refused, visitor

DAY, START = 86_400, 1_700_000_000
KINDS = ("view", "like", "use", "dismiss")
ROUTES = (
    "recommendations?repeats=include&limit=40",
    "recommendations?repeats=only",
    "predictions?limit=40",
    "interest-centers",
)


def change(api, user="ann", **body):
    return api.post(f"/users/{user}/changes", json=body)


def stored(api):
    return api.get("/exports/ratings").text, api.get("/exports/events").text


def close_to(answer):
    """The same answer, but for whose it is and the last digit of its numbers."""
    if isinstance(answer, dict):
        return {key: close_to(value) for key, value in answer.items()} | (
            {"user_id": None} if "user_id" in answer else {}
        )
    if isinstance(answer, list):
        return [close_to(value) for value in answer]
    return pytest.approx(answer, abs=2e-4) if isinstance(answer, float) else answer


def random_changes(rng, count):
    def item():
        return rng.choice(["m0", "m1", "m2", "m3", "m4", "m0-red", "m0-red-S", "m1-S"])

    def moment():
        return START + rng.randrange(3) * DAY + rng.randrange(5000)

    def rating():
        return {"item_id": item(), "rating": rng.randint(1, 5), "timestamp": moment()}

    def event():
        value = rng.choice([None, 1, 7])
        return {"item_id": item(), "kind": rng.choice(KINDS), "timestamp": moment(), "value": value}

    def left_out():
        return {
            "item_id": item(),
            "kind": rng.choice(["rating", *KINDS]),
            "day": rng.choice([None, moment()]),
            "with_variants": rng.random() < 0.7,
        }

    return {
        "ratings": [rating() for _ in range(count // 6)],
        "events": [event() for _ in range(count)],
        "without": [left_out() for _ in range(12)],
    }


def test_the_user_then_answers_as_the_copy_did_and_a_retry_changes_nothing(movies):
    for variant, product in [("m0-red", "m0"), ("m0-red-S", "m0-red"), ("m1-S", "m1")]:
        ok(movies.put(f"/items/{variant}", json={"variant_of": product}))
    rng, removed = random.Random(0), 0
    for user in ("u0", "u1", "u2", "ann", "bob", "eve"):
        undated = f"user,item,kind,value\n{user},m2,use,\n{user},m3,use,4\n"
        ok(movies.post("/imports/events", content=undated))
        ok(change(movies, user, **random_changes(rng, 30) | {"without": []}))
        changes = random_changes(rng, 6)
        tried = [ok(movies.post(f"/{x}", json=changes | {"copy_of": user})) for x in ROUTES]
        removed += ok(change(movies, user, **changes))["removed"]
        assert tried == [close_to(ok(movies.get(f"/users/{user}/{x}"))) for x in ROUTES]
        once = stored(movies)
        ok(change(movies, user, **changes))
        assert stored(movies) == once
    assert removed > 20


@pytest.mark.parametrize(
    ("left_out", "kept"),
    [
        ({"item_id": "m0"}, []),
        ({"item_id": "red"}, ["blue", "m0"]),
        ({"item_id": "m0", "with_variants": False}, ["blue", "red-S"]),
    ],
)
def test_without_a_product_leaves_out_its_variants(movies, left_out, kept):
    for variant, product in [("red", "m0"), ("blue", "m0"), ("red-S", "red")]:
        ok(movies.put(f"/items/{variant}", json={"variant_of": product}))
    ok(post_events(movies, [("ann", item, "use") for item in ("m0", "blue", "red-S")]))
    ok(post_ratings(movies, [("ann", item, 5) for item in ("m0", "blue", "red-S")]))
    without = [left_out | {"kind": kind} for kind in ("use", "rating")]
    body = {"copy_of": "ann", "without": without}
    again = ok(movies.post("/recommendations?repeats=only", json=body))["recommendations"]
    assert ids(again) == (["m0"] if kept else [])
    ok(change(movies, without=without, events=[{"item_id": "m1", "kind": "view"}]))
    assert ids(ok(movies.get("/users/ann/ratings"))["ratings"]) == kept
    assert sorted(ids(ok(movies.get("/users/ann/events?kind=use"))["events"])) == kept


def test_one_day_is_removed_and_the_others_keep_their_times_and_values(api):
    times = [START, START + 600, START + DAY, START + 2 * DAY]
    ok(post_events(api, [("ann", "tea", "use", moment, 2) for moment in times]))
    without = [{"item_id": "tea", "kind": "use", "day": "2023-11-16"}]
    assert ok(change(api, without=without)) == {
        "ratings": 0,
        "events": 0,
        "preferences": 0,
        "removed": 1,
    }
    assert ok(change(api, without=without))["removed"] == 0
    (left,) = ok(api.get("/users/ann/events"))["events"]
    assert (left["days"], left["first_timestamp"]) == ([START + DAY, START + 600], START)
    assert (left["timestamp"], left["value"]) == (START + DAY, 4)
    assert ok(api.get("/users"))["total"] == 1


def test_refused_changes_remove_nothing(start_api):
    api = start_api(max_ratings_per_user=2)
    ok(change(api, **visitor(a=3, b=3), events=[{"item_id": "a", "kind": "use"}]))
    before = stored(api)
    without = [{"item_id": "a", "kind": kind} for kind in ("rating", "use")]
    views = [{"item_id": item, "kind": "view"} for item in "xyz"]
    for body, cause in [
        (visitor(c=9), "scale"),
        (visitor(c=3, d=3), "3 ratings"),
        (visitor(c=3) | {"events": views}, "3 events"),
        ({"copy_of": "bob"}, "copy_of"),
    ]:
        assert cause in refused(change(api, without=without, **body), 422)
        assert stored(api) == before
    ok(change(api, without=without, **visitor(c=3)))
    assert ids(ok(api.get("/items"))["items"]) == ["a", "b", "c"]


def test_a_user_comes_and_goes_with_their_rows(api):
    assert ok(change(api)) == {"ratings": 0, "events": 0, "preferences": 0, "removed": 0}
    ok(change(api, **visitor(a=3), events=[{"item_id": "a", "kind": "use"}]))
    assert ok(api.get("/users"))["total"] == 1
    for _ in range(2):
        ok(change(api, without=[{"item_id": "a", "kind": kind} for kind in ("rating", "use")]))
        assert ok(api.get("/users"))["total"] == 0
