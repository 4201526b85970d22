import pytest
from prometheus_client.parser import text_string_to_metric_families

from app.service import shelf_counts
from tests.calls import ok, refused, rows_of_page


@pytest.fixture(autouse=True)
def no_shelves_yet():
    for one in (shelf_counts._LISTS, shelf_counts._EVENTS, shelf_counts._names):
        one.clear()


def counts(api):
    return {
        (one.labels["shelf"], one.labels.get("kind", "lists")): one.value
        for family in text_string_to_metric_families(api.get("/metrics").text)
        for one in family.samples
        if one.name in ("sfr_shelf_lists_total", "sfr_shelf_events_total")
    }


def send(api, *events):
    batch = [{"user_id": "ann", "item_id": "m1", "kind": k, "shelf": name} for name, k in events]
    return api.post("/events", json={"events": batch})


def test_every_list_is_counted_and_writes_nothing(movies, context):
    routes = ["/users/u0/predictions", "/users/u0/recommendations", "/users/u0/interest-centers"]
    with context.writing():  # On SQLite, any other write would now have to wait.
        for route in (*routes, "/items/m0/similar", "/trending"):
            assert ok(movies.get(route, params={"shelf": "home"})) == ok(movies.get(route))
        ok(movies.post("/recommendations?shelf=cart&view=basic", json={}))
    ok(movies.get("/trending?shelf="))
    refused(movies.get("/users/nobody/recommendations?shelf=home"), 404)
    found = counts(movies)
    assert {key: n for key, n in found.items() if n} == {("home", "lists"): 5, ("cart", "lists"): 1}
    assert found["cart", "use"] == 0


def test_events_are_counted_by_kind_once_they_are_stored(start_api):
    api, name = start_api(max_ratings_per_user=3), 'a "b" \\ } é'
    ok(send(api, (name, "view"), (name, "view"), (name, "use"), (None, "like")))
    refused(send(api, (name, "dismiss")), 422)
    assert "shelf's name" in refused(send(api, ("a\nb", "use")), 422)
    assert {k: n for k, n in counts(api).items() if n} == {(name, "view"): 2, (name, "use"): 1}


def test_the_names_are_bounded(api):
    ok(
        send(
            api, *((f"s{k}", "view") for k in range(shelf_counts.MAX_SHELVES + 50)), ("s0", "view")
        )
    )
    found = counts(api)
    assert len({shelf for shelf, _ in found}) == shelf_counts.MAX_SHELVES + 1
    assert (found["other", "view"], found["s0", "view"]) == (50, 2)


def test_a_control_group_gets_trending_items_and_is_counted_apart(movies):
    ok(movies.put("/shelves/home", json={"source": "recommendations", "control": 0.25}))
    rows = {f"u{k}": rows_of_page(movies, f"u{k}", "shelf=home")[0] for k in range(120)}
    control = [user for user, row in rows.items() if row["control"]]
    assert 20 <= len(control) <= 40
    events = [{"user_id": x, "item_id": "new", "kind": "view", "shelf": "home"} for x in rows]
    ok(movies.post("/events", json={"events": events}))
    ok(movies.post("/page?shelf=home", json={"copy_of": "u0"}))  # A preview is not counted.
    expected = {"home": 120 - len(control), "home-control": len(control)}
    assert {key: n for key, n in counts(movies).items() if n} == {
        (name, what): count for name, count in expected.items() for what in ("lists", "view")
    }
    ok(movies.put("/shelves/home", json={"source": "recommendations", "control": 0.5}))
    for user in control:
        (trending,) = rows_of_page(movies, user, "shelf=trending")
        assert rows_of_page(movies, user, "shelf=home")[0]["items"] == trending["items"]
