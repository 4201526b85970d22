"""Finding suspect accounts, and leaving them out of rebuilds."""

from tests.calls import ok, rebuild, refused


def fake(api, count):
    ratings = [
        {"user_id": f"fake/{k}", "item_id": "pushed", "rating": 5, "timestamp": 100 + k}
        for k in range(count)
    ]
    ok(api.post("/ratings", json={"ratings": ratings}))


def test_an_items_ratings_are_listed_latest_first(api):
    fake(api, 3)
    ok(api.put("/users/fake%2F1/exclusion"))
    page = ok(api.get("/items/pushed/ratings?limit=2"))
    rows = [(one["user_id"], one["timestamp"], one["excluded"]) for one in page["ratings"]]
    assert (page["total"], rows) == (3, [("fake/2", 102, False), ("fake/1", 101, True)])
    refused(api.get("/items/unheard/ratings"), 404)


def test_an_excluded_user_keeps_their_ratings_and_answers_and_teaches_nothing(movies, context):
    def support():
        rebuild(context)
        return ok(movies.get("/items/pushed"))["support"]

    fake(movies, 2)
    assert support() == 2
    first = ok(movies.put("/users/fake%2F0/exclusion"))
    assert ok(movies.put("/users/fake%2F0/exclusion")) == first
    assert ok(movies.get("/graph"))["last_rebuild"]["status"] == "queued"
    assert ok(movies.get("/exclusions"))["exclusions"] == [first]
    assert support() == 1
    assert ok(movies.get("/users/fake%2F0/recommendations"))["recommendations"]
    assert "fake/0,pushed" in movies.get("/exports/ratings").text
    ok(movies.delete("/users/fake%2F0/exclusion"))
    assert support() == 2
    refused(movies.delete("/users/fake%2F0/exclusion"), 404)
    refused(movies.put("/users/nobody/exclusion"), 404)


def test_erasing_a_user_leaves_no_trace_among_the_exclusions(api):
    fake(api, 1)
    ok(api.put("/users/fake%2F0/exclusion"))
    ok(api.delete("/users/fake%2F0"))
    assert ok(api.get("/exclusions"))["total"] == 0
