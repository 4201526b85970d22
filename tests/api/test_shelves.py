import pytest
from prometheus_client.parser import text_string_to_metric_families

from app.service import shelves
from tests.calls import ok, refused


@pytest.fixture(autouse=True)
def no_shelves_yet():
    for one in (shelves._LISTS, shelves._EVENTS, shelves._names):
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
    ok(send(api, *((f"s{k}", "view") for k in range(shelves.MAX_SHELVES + 50)), ("s0", "view")))
    found = counts(api)
    assert len({shelf for shelf, _ in found}) == shelves.MAX_SHELVES + 1
    assert (found["other", "view"], found["s0", "view"]) == (50, 2)
