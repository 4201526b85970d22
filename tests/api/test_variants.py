"""Sizes and SKUs count for their product, and the product stands for them in every list."""

import pytest

from app.store import items
from tests.calls import ids, ok, post_events, post_ratings, rebuild, refused
from tests.files.test_cases import SHOPS


def load(api, kind, query=""):
    ok(api.post(f"/imports/{kind}?{query}", content=(SHOPS / f"variants_{kind}.csv").read_bytes()))


@pytest.fixture
def shop(api, context):
    load(api, "events")
    load(api, "items", "attributes=size")
    rebuild(context)
    return api


def put(api, item, **fields):
    return ok(api.put(f"/items/{item}", json=fields))


def found(api, query):
    return ids(ok(api.get(f"/items?{query}"))["items"])


def test_lists_show_each_product_once_and_none_that_the_user_has(shop):
    ok(post_events(shop, [("ann", "tee-M", "use")]))
    entries = ok(shop.get("/users/ann/recommendations?limit=99"))["recommendations"]
    assert sorted(ids(entries)) == sorted({*found(shop, "")} - {"tee"})
    assert len(entries) == 7
    assert any(one["reason"].endswith(" Cotton Tee.") for one in entries)
    by_variant, by_product = (
        ok(shop.get(f"/items/{x}/similar"))["similar"] for x in ("tee-S", "tee")
    )
    assert by_variant == by_product
    assert {*ids(by_product)} <= {*ids(entries)}
    asked = "/users/ann/recommendations?item=cap-S&item=cap-M&item=polo-L&exclude=polo-S"
    assert ids(ok(shop.get(asked))["recommendations"]) == ["cap"]
    assert ok(shop.get("/users/ann/predictions/cap-S"))["item_id"] == "cap"
    assert "tee-M" in ids(ok(shop.get("/items/tee/events?kind=use&limit=999"))["events"])


def test_a_filter_passes_a_product_if_one_variant_passes_all_of_it(api):
    put(api, "s", variant_of="tee", attributes={"size": "S", "in_stock": True})
    put(api, "m", variant_of="tee", attributes={"size": "M", "in_stock": False}, tags=["sale"])
    put(api, "tee", title="Tee", tags=["tops"], attributes={"brand": "Acme", "in_stock": True})
    assert found(api, "where=size=S&where=in_stock=true&where=brand=Acme&tag=tops") == ["tee"]
    assert (
        found(api, "where=size=M&where=in_stock=true") == found(api, "tag=sale&where=size=S") == []
    )
    assert found(api, "where=size not in (S, M)") == []
    put(api, "s", hidden=True)
    assert (found(api, "where=size=S"), found(api, "where=size=M")) == ([], ["tee"])
    put(api, "m", hidden=True)
    assert (found(api, ""), found(api, "include_hidden=true")) == ([], ["tee"])
    assert ok(api.get("/items/tee"))["hidden"] is False
    assert ok(api.get("/items/m"))["attributes"] == {"size": "M", "in_stock": False}


def test_variants_are_found_through_their_product_or_when_asked_for(shop):
    assert found(shop, "q=tee-XL") == ["tee"]
    assert sorted(found(shop, "variant_of=tee")) == [
        f"tee-{x}" for x in ("L", "M", "S", "XL", "XS")
    ]
    assert len(found(shop, "include_variants=true")) == 48
    assert found(shop, "id=tee&id=cap-S&id=unknown") == ["tee"]
    assert found(shop, "id=cap-S&include_variants=true") == ["cap-S"]


def test_a_search_says_which_items_their_family_hides(api):
    def hidden_by_family():
        answer = ok(api.get("/items?include_hidden=true&include_variants=true"))
        return answer["hidden_by_family"]

    put(api, "s", variant_of="tee", hidden=True)
    put(api, "m", variant_of="tee")
    assert hidden_by_family() == []
    put(api, "m", hidden=True)
    assert hidden_by_family() == ["tee"]
    put(api, "m", hidden=False)
    put(api, "tee", hidden=True)
    assert hidden_by_family() == ["m"]


def test_events_name_their_product_and_a_user_of_two_variants_counts_once(api):
    put(api, "red-s", variant_of="red")
    put(api, "red", variant_of="tee")
    pairs = [("ann", "red-s"), ("ann", "tee"), ("ann", "cap"), ("bo", "red")]
    ok(post_events(api, [(*pair, "use") for pair in pairs]))
    ok(post_ratings(api, [(*pair, 4) for pair in pairs]))
    events = ok(api.get("/users/ann/events"))["events"]
    products = {one["item_id"]: one["product_id"] for one in events}
    assert products == {"red-s": "tee", "tee": "tee", "cap": "cap"}
    for name in ("events", "ratings"):
        answer = ok(api.get(f"/items/tee/{name}?limit=1"))
        assert (answer["total"], answer["user_count"]) == (3, 2)


def test_a_cycle_is_refused_and_nothing_of_it_is_stored(api):
    put(api, "a", variant_of="b")
    put(api, "b", variant_of="c")
    assert "cycle: 'c' is a variant of 'a'" in refused(
        api.put("/items/c", json={"variant_of": "a"}), 422
    )
    assert "cycle" in refused(api.put("/items/d", json={"variant_of": "d"}), 422)
    assert "cycle" in refused(api.post("/imports/items", content="id,variant_of\nx,y\ny,x\n"), 422)
    chain = "id,variant_of\n" + "".join(f"k{k},k{k + 1}\n" for k in range(9))
    assert "chain of over 8" in refused(api.post("/imports/items", content=chain), 422)
    assert (found(api, "include_variants=true"), found(api, "")) == (["a", "b", "c"], ["c"])


def test_ratings_of_variants_are_one_rating_of_the_product(api, context):
    ok(post_ratings(api, [("ann", "s", 5), ("ann", "m", 2), ("bo", "m", 4), ("bo", "cap", 3)]))
    rebuild(context)
    ok(api.post("/imports/items", content="id,variant_of\ns,tee\nm,tee\n"))
    assert ok(api.get("/graph"))["pending_changes"] == 2
    assert ok(api.get("/users/ann/predictions/s"))["user_rating"] == 3.5
    rebuild(context)
    assert ok(api.get("/items/tee"))["support"] == 2
    assert ok(api.get("/items/tee/ratings"))["total"] == 3


def test_a_variant_can_move_and_outlives_its_product(shop, start_api):
    put(shop, "tee-S", variant_of="polo")
    put(shop, "tee-M", variant_of=None)
    ok(shop.delete("/items/cap"))
    listed = found(shop, "")
    assert {"tee", "tee-M", "cap-S", "cap-XL"} <= {*listed}
    assert {"tee-S", "cap"}.isdisjoint(listed)
    assert ok(shop.get("/items/cap-L/events"))["total"] > 0
    everything = "/items?include_variants=true"
    assert ok(shop.get(everything)) == ok(start_api().get(everything))


@pytest.mark.parametrize("format", ["csv", "jsonl"])
def test_an_export_imports_back_with_its_links(api, format):
    put(api, "s", variant_of="=tee", title="Tee - S")
    before = api.get(f"/exports/items?format={format}").content
    put(api, "s", variant_of=None)
    ok(api.post("/imports/items", content=before))
    assert api.get(f"/exports/items?format={format}").content == before
    assert found(api, "") == ["=tee"]


def test_a_chain_is_limited_from_whichever_end_it_grows(api):
    for k in range(7):
        ok(api.put(f"/items/a{k}", json={"variant_of": f"a{k + 1}"}))
    assert "over 8 items: 'a0' is" in refused(api.put("/items/a7", json={"variant_of": "a8"}), 422)
    refused(api.get("/items/a8"), 404)
    ok(api.put("/items/b0", json={"variant_of": "b1"}))
    refused(api.put("/items/b1", json={"variant_of": "a1"}), 422)
    refused(api.post("/imports/items", content="id,variant_of\na7,b1\n"), 422)
    ok(api.put("/items/b1", json={"variant_of": "a2"}))
    ok(api.post("/imports/items", content=api.get("/exports/items").content))


def test_a_long_chain_that_an_earlier_release_stored_is_served(api, context, start_api):
    links = {f"a{k}": {"variant_of": f"a{k + 1}"} for k in range(1500)}
    with context.database.begin("write") as connection:
        items.merge(connection, links | {"a1500": {"title": "Tee"}, "other": {}})
    ok(post_events(api, [("ann", "a0", "use"), ("ann", "other", "use"), ("bo", "other", "use")]))
    rebuild(context)
    for replica in (api, start_api()):
        listed = ok(replica.get("/users/bo/recommendations"))["recommendations"]
        assert ids(listed) == ["a1500"]
    ok(api.post("/imports/items", content=api.get("/exports/items").content))
    refused(api.put("/items/longer", json={"variant_of": "a0"}), 422)
    ok(api.put("/items/a0", json={"variant_of": "a1500"}))
