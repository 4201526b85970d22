"""What an operator looks at: a copy of a user, exposure, and an item's series."""

import csv
from collections import Counter

from tests.calls import ids, ok, post_events, refused, visitor


def test_a_copy_answers_as_the_user_would_after_the_same_changes(movies):
    first, second = ids(ok(movies.get("/users/u0/ratings"))["ratings"])[:2]
    days = [("u0", "new", "use", 1.7e9 + day * 86_400, 2) for day in range(3)]
    ok(post_events(movies, [*days, ("u0", "m29", "dismiss", 1.7e9)]))
    before = movies.get("/exports/ratings").text
    rating = {"rating": 1, "timestamp": 1.75e9}
    body = {
        "copy_of": "u0",
        "ratings": [{"item_id": first, **rating}],
        "without": [{"item_id": second, "kind": "rating"}, {"item_id": "m29", "kind": "dismiss"}],
    }

    def scores(answer):
        return [
            (x["item_id"], round(x["score"], 5), x["reason"]) for x in answer["recommendations"]
        ]

    query = "recommendations?repeats=include&limit=40"
    stored = scores(ok(movies.get(f"/users/u0/{query}")))
    assert scores(ok(movies.post(f"/{query}", json={"copy_of": "u0"}))) == stored
    tried = scores(ok(movies.post(f"/{query}", json=body)))
    assert movies.get("/exports/ratings").text == before
    ok(movies.put(f"/users/u0/ratings/{first}", json=rating))
    ok(movies.delete(f"/users/u0/ratings/{second}"))
    ok(movies.delete("/users/u0/events/m29"))
    assert stored != tried == scores(ok(movies.get(f"/users/u0/{query}")))


def test_a_copy_of_nobody(movies):
    body = visitor(m0=5) | {"copy_of": "nobody"}
    assert "'nobody'" in refused(movies.post("/predictions", json=body), 404)
    allowed = ok(movies.post("/predictions?allow_unknown=true", json=body))
    assert allowed == ok(movies.post("/predictions", json=visitor(m0=5)))


def test_exposure_counts_the_newsletters_of_an_even_sample(movies):
    query = "limit=3&exclude_tag=Drama"
    rows = [*csv.DictReader(movies.get(f"/exports/recommendations?{query}").text.splitlines())]
    everyone = [one["user_id"] for one in ok(movies.get("/users?limit=1000"))["users"]]
    for asked, sample in ((1000, everyone), (40, everyone[2::3])):
        expected = Counter(row["item_id"] for row in rows if row["user_id"] in sample)
        found = ok(movies.get(f"/exposure?{query}&users={asked}&entries=30"))
        assert {one["item_id"]: one["lists"] for one in found["items"]} == expected
        assert (found["users"], found["distinct_items"]) == (len(sample), len(expected))
        assert found["items"][0]["share"] == max(expected.values()) / len(sample)
    refused(movies.get("/exposure?users=1001"), 422)


def test_exposure_without_users(api):
    assert ok(api.get("/exposure"))["items"] == []


def test_an_items_series_is_listed_in_order(movies):
    for position, item in enumerate(("m9", "m2", "m5")):
        ok(movies.put(f"/items/{item}", json={"series": "Saga", "position": position}))
    assert ids(ok(movies.get("/items?series_of=m5"))["items"]) == ["m9", "m2", "m5"]
    assert ok(movies.get("/items?series_of=m0"))["items"] == []
    refused(movies.get("/items?series_of=none"), 404)
