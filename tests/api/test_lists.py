"""Filters, "more like this", what is rising, and variety."""

import unicodedata

import pytest

from tests.calls import ids, ok, post_events, rebuild, refused, visitor

LISTS = {
    "/users/ann/recommendations": "recommendations",
    "/users/ann/predictions": "predictions",
    "/items/m29/similar": "similar",
    "/trending": "trending",
    "/items": "items",
}
STOCK = {
    "m0": {"year": 1989, "in_stock": True, "code": "007", "released": "1989-12-31"},
    "m1": {"year": 1990, "in_stock": False, "code": 7, "price": 9.5, "sizes": ["S", 2]},
    "m2": {"year": 2001.0, "in_stock": True, "brand": "Café Noir", "released": "2001-02-03"},
}


@pytest.fixture
def stocked(movies):
    ok(movies.put("/users/ann/ratings/m29", json={"rating": 4}))
    for item, attributes in STOCK.items():
        ok(movies.put(f"/items/{item}", json={"attributes": attributes}))
    return movies


def listed(api, path, **query):
    return ids(ok(api.get(path, params=query))[LISTS[path]])


@pytest.mark.parametrize("path", LISTS)
def test_every_list_filters_before_paging_and_names_what_it_ignores(stocked, path):
    assert sorted(listed(stocked, path, where="year>=1990", limit=2)) == ["m1", "m2"]
    whole = listed(stocked, path, limit=99)
    for query in ({"any_tag": ["action", "COMEDY"]}, {"exclude_tag": "Drama"}):
        wanted = [one for one in whole if int(one[1:]) % 3 < 2]
        assert listed(stocked, path, limit=4, offset=2, **query) == wanted[2:6]
    answer = ok(stocked.get(path, params={"tags": "Drama", "utm_source": "x", "limit": 99}))
    assert ids(answer[LISTS[path]]) == whole
    assert answer["ignored_parameters"] == [
        {"name": "tags", "likely": "tag"},
        {"name": "utm_source", "likely": None},
    ]
    assert ok(stocked.get(path))["ignored_parameters"] == []


def test_conditions(stocked):
    for conditions, wanted in {
        ("in_stock=true",): "m0 m2",
        ("in_stock=true", "year < 2000"): "m0",
        ("year=2001",): "m2",
        ("price<=9.50",): "m1",
        ("code=7",): "m1",
        ("released>1990-01-01",): "m2",
        (unicodedata.normalize("NFD", "brand=CAFÉ noir"),): "m2",
        ("year>0", "brand!=Café Noir"): "m0 m1",
        ("unheard=1",): "",
    }.items():
        assert sorted(listed(stocked, "/items", where=conditions)) == wanted.split(), conditions
    for wrong in ("year", "=1", "year>=", "year=>1", "year>recent"):
        assert repr(wrong) in refused(stocked.get("/items", params={"where": wrong}), 422)


def test_an_edit_of_stock_shows_at_once(stocked, start_api):
    other, path = start_api(), "/users/ann/recommendations"
    assert "m0" in listed(other, path, where="in_stock=true")
    ok(stocked.post("/imports/items?attributes=in_stock", content="id,in_stock\nm0,false\nm1,\n"))
    assert listed(other, path, where="in_stock=true") == ["m2"]
    ok(stocked.put("/items/m0", json={"title": "Renamed"}))
    assert ok(other.get("/items/m0"))["attributes"] == STOCK["m0"] | {"in_stock": False}
    assert "in_stock" not in ok(other.get("/items/m1"))["attributes"]


@pytest.mark.parametrize("format", ["csv", "jsonl"])
def test_attributes_survive_an_export(stocked, format):
    before = stocked.get(f"/exports/items?format={format}").content
    for item in STOCK:
        ok(stocked.delete(f"/items/{item}"))
    assert b"attributes" not in stocked.get(f"/exports/items?format={format}").content
    ok(stocked.post("/imports/items", content=before))
    assert stocked.get(f"/exports/items?format={format}").content == before


@pytest.mark.parametrize(
    "attributes",
    [{"a": [[1]]}, {"a": [1] * 101}, {"a": {}}, {"a=b": 1}, {"": 1}, {"a": "x" * 1001}],
)
def test_attributes_are_flat_and_short(api, attributes):
    assert "attributes" in refused(api.put("/items/a", json={"attributes": attributes}), 422)


def test_tags_match_across_normal_forms(api):
    ok(api.put("/items/a", json={"tags": [unicodedata.normalize("NFD", "Comédie")]}))
    assert listed(api, "/items", tag="COMÉDIE") == ["a"]
    assert listed(api, "/items", tag="Comedie") == []


def test_similar_items_need_no_graph_and_no_ratings(api):
    for item, tags in {
        "a": ["tea", "green"],
        "b": ["tea", "green"],
        "c": ["tea"],
        "d": ["mug"],
    }.items():
        ok(api.put(f"/items/{item}", json={"tags": tags}))
    assert ids(ok(api.get("/items/a/similar"))["similar"]) == ["b", "c"]
    refused(api.get("/items/unheard/similar"), 404)


@pytest.mark.parametrize("route", ["recommendations", "predictions"])
def test_more_like_this(movies, route):
    body = visitor(m0=5, m3=5, m4=3)
    similar = {x["item_id"]: x["score"] for x in ok(movies.get("/items/m1/similar"))["similar"]}
    entries = ok(movies.post(f"/{route}?like=m1&limit=5", json=body))[route]
    assert [one["title"][:6] for one in entries] == ["Comedy"] * 5
    assert {"m1", "m4"}.isdisjoint(ids(entries))
    assert ids(entries) != ids(ok(movies.post(f"/{route}?limit=5", json=body))[route])
    for entry in entries if route == "recommendations" else ():
        assert entry["score_parts"]["alike"] == pytest.approx(similar[entry["item_id"]], abs=2e-4)
        assert ids(entry["reasons"][0]["items"]) == ["m1"]
    refused(movies.post(f"/{route}?like=unheard", json=body), 404)


def test_a_rush_on_an_item_makes_it_trend(api, context):
    steady = [(f"u{k}", f"i{k % 5}", "use", k) for k in range(500)]
    ok(post_events(api, steady + [(f"v{k}", "hit", "like", 500 + k) for k in range(20)]))
    rebuild(context)
    first, second, *_ = ok(api.get("/trending"))["trending"]
    assert (first["item_id"], first["rise"] > 2, second["rise"] < 1) == ("hit", True, True)
    assert "times as often" in first["reason"]


@pytest.mark.parametrize("path", list(LISTS)[:4])
def test_varied_pages_follow_one_another(stocked, path):
    whole = listed(stocked, path, diversity=1, limit=99)
    assert sorted(whole) == sorted(plain := listed(stocked, path, limit=99))
    assert (whole[0], whole != plain) == (plain[0], True)
    assert listed(stocked, path, diversity=1, limit=4, offset=3) == whole[3:7]


@pytest.mark.parametrize(("price", "read"), [("9,5", 9.5), ("$9.50", 9.5), ("1 200,25 €", 1200.25)])
def test_an_import_reads_a_price_as_a_number(api, price, read):
    content = f"id;title;price;year\na;Tea;{price};2001\n"
    assert ok(api.post("/imports/items?attributes=*", content=content))["notes"] == []
    assert ok(api.get("/items/a"))["attributes"] == {"price": read, "year": 2001}
