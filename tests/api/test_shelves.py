"""Stored shelves and their rules."""

import json
import random
from collections import Counter

import pytest

from app.core.ranking import retrieval
from app.core.recovery import estimate
from app.service.shelves import stored
from tests.calls import configure, genres, ids, ok, post_events, refused, rows_of_page

HOME = {
    "source": "recommendations",
    "limit": 8,
    "where": ["age>=2"],
    "diversity": 0.3,
    "fields": ["price"],
    "pin": [{"item_id": "m4", "position": 1, "until": "2999-01-01"}],
    "boost": [{"tag": ["Comedy"], "factor": 2}],
    "promote": [{"tag": ["Horror"], "share": 0.25, "from": 1.7e9}],
    "cap": [{"attribute": "brand", "max": 2}],
    "control": 0.1,
}


@pytest.fixture
def shop(fans):
    """Ann has bought Action and Comedy."""
    ok(post_events(fans, [("ann", f"m{k}", "use") for k in range(40) if k % 5 < 2]))
    return fans


def entries(api, query="", user="ann", **shelf):
    ok(api.put("/shelves/home", json={"source": "recommendations", "limit": 8, **shelf}))
    return [x for row in rows_of_page(api, user, f"shelf=home&{query}") for x in row["items"]]


def brands(listed):
    return Counter(int(item[1:]) % 4 for item in ids(listed))


def test_a_shelf_is_stored_listed_and_deleted_for_every_replica(shop, start_api):
    other = start_api()
    saved = ok(shop.put("/shelves/a%2Fb", json=HOME))
    assert (saved["name"], saved["warnings"], saved["pin"][0]["until"]) == ("a/b", [], "2999-01-01")
    assert [saved] == [ok(other.get("/shelves/a%2Fb"))] == ok(other.get("/shelves"))["shelves"]
    assert len(rows_of_page(other, "ann", "shelf=a/b")[0]["items"]) == 8
    ok(shop.put("/shelves/trending", json={"source": "trending", "limit": 2}))
    assert len(rows_of_page(other, "ann")[-1]["items"]) == 2
    for name in ("a%2Fb", "trending"):
        ok(shop.delete(f"/shelves/{name}"))
        refused(shop.delete(f"/shelves/{name}"), 404)
    assert len(rows_of_page(other, "ann")[-1]["items"]) == 10
    refused(other.get("/shelves/a%2Fb"), 404)


def test_a_pin_has_its_place_in_its_time_and_is_kept_from_earlier_shelves(shop):
    plain = ids(entries(shop))
    pins = [
        {"item_id": "m4", "position": 3},
        {"item_id": plain[0], "position": 8},
        {"item_id": "m9", "position": 1, "until": "2020-01-01"},
        {"item_id": "m14", "position": 1, "from": "2999-01-01"},
    ]
    listed = entries(shop, pin=pins)
    assert ids(listed) == [*plain[1:3], "m4", *plain[3:7], plain[0]]
    assert [one["rule"] for one in listed] == [None, None, "pin", None, None, None, None, "pin"]
    assert listed[2]["reason"] == "It is featured here."
    first, second = rows_of_page(shop, "ann", "shelf=recommendations&shelf=home")
    assert (plain[0] in ids(first["items"]), ids(second["items"])[7]) == (False, plain[0])


@pytest.mark.parametrize("source", ["recommendations", "predictions", "trending"])
def test_a_boost_lifts_and_a_low_one_lowers(shop, source):
    def comedies(factor):
        listed = entries(shop, source=source, boost=[{"tag": ["comedy"], "factor": factor}])
        is_boosted = [one == "Comedy" and factor > 1 for one in genres(listed)]
        assert [one["rule"] == "boost" for one in listed] == is_boosted
        return genres(listed).count("Comedy")

    assert (comedies(0.01), comedies(100)) == (0, 8)


@pytest.mark.parametrize("source", ["recommendations", "trending", "together", "again"])
def test_a_promotion_places_the_users_best_new_items(shop, source):
    new = "".join(f"n{k},New {k},spring|{'Comedy' if k > 3 else 'Western'}\n" for k in range(6))
    ok(shop.post("/imports/items", content="id,title,tags\n" + new))
    listed = entries(shop, "item=m0", source=source, promote=[{"tag": ["spring"], "share": 0.25}])
    promoted = {k: one for k, one in enumerate(listed) if one["rule"]}
    assert (len(listed), [*promoted], sorted(ids(promoted.values()))) == (8, [2, 6], ["n4", "n5"])
    for one in promoted.values():
        assert one["reasons"][0]["code"] == "featured"
        assert {reason["code"] for reason in one["reasons"]} <= {"featured", "shares_content"}


def test_a_promoted_item_that_ranks_high_keeps_its_place(shop):
    plain = entries(shop)
    listed = entries(shop, promote=[{"tag": genres(plain[:1]), "share": 0.1}])
    assert (ids(listed), listed[0]["rule"]) == (ids(plain), "promote")


def test_no_rule_brings_in_what_a_user_must_not_get(shop):
    barred = ["m0", "m4", "m9", "m14", "m19", "m24", "m29"]
    ok(shop.put("/items/m4", json={"hidden": True}))
    ok(post_events(shop, [("ann", "m9", "dismiss")]))
    ok(shop.put("/users/ann/restrictions", json={"where": ["price!=14"]}))
    ok(shop.put("/users/ann/preferences/m29", json={"want": "less"}))
    matching = {"where": [f"price in ({', '.join(one[1:] for one in barred)})"]}
    for source in ("recommendations", "predictions", "trending", "interests"):
        listed = entries(
            shop,
            "where=price!=19",
            source=source,
            where=["price!=24"],
            pin=[{"item_id": one, "position": k} for k, one in enumerate([*barred, "gone"], 1)],
            promote=[matching | {"share": 1}],
            boost=[matching | {"factor": 100}],
        )
        assert len(listed) >= 8
        assert not {*barred} & {*ids(listed)}


@pytest.mark.parametrize("small_catalog", [0, estimate.SMALL_CATALOG])
def test_a_shelf_stays_full_under_a_cap(shop, monkeypatch, small_catalog):
    monkeypatch.setattr(estimate, "SMALL_CATALOG", small_catalog)
    configure(monkeypatch, retrieval, trusted_candidates=10)
    one_brand = "".join(f"m{k},{'Big' if k % 5 < 2 else k}\n" for k in range(150))
    ok(shop.post("/imports/items?attributes=maker", content="id,maker\n" + one_brand))
    ok(shop.patch("/items/m45", json={"attributes": {"maker": ["BIG", "other"]}}))
    for cap in ({"attribute": "Maker"}, {"any_tag": ["Action", "Comedy"]}):
        listed = entries(shop, cap=[cap | {"max": 2}])
        assert [one in ("Action", "Comedy") for one in genres(listed)] == [True] * 2 + [False] * 6
    assert len(entries(shop, cap=[{"attribute": "brand", "max": 1}])) == 4


def test_any_mix_of_rules_keeps_all_their_promises(shop):
    rng = random.Random(0)
    for _ in range(40):
        limit, most, pinned = rng.randint(4, 12), rng.randint(3, 4), f"m{rng.randrange(40, 150)}"
        position, share = rng.randint(1, limit), rng.choice([0.25, 0.5])
        listed = entries(
            shop,
            source=rng.choice(["recommendations", "predictions", "trending"]),
            limit=limit,
            diversity=rng.choice([0, 0.5]),
            pin=[{"item_id": pinned, "position": position}],
            promote=[{"tag": ["Horror"], "share": share}],
            boost=[{"where": ["brand=b1"], "factor": rng.choice([0.1, 50])}],
            cap=[{"attribute": "brand", "max": most}],
        )
        assert len({*ids(listed)}) == len(listed) == limit
        assert ids(listed)[position - 1] == pinned
        assert max(brands(listed).values()) <= most
        promoted = [one for one in listed if one["rule"] == "promote"]
        assert genres(promoted) == ["Horror"] * int(share * limit + 0.5)


def test_an_entry_has_the_fields_of_the_variant_that_passes(shop):
    for size, price, in_stock in (("S", 5, False), ("L", 9, True)):
        attributes = {"price": price, "in_stock": in_stock, "sizes": [size]}
        ok(shop.put(f"/items/m45-{size}", json={"variant_of": "m45", "attributes": attributes}))
    (entry,) = entries(shop, "where=in_stock=true", fields=["Price", "brand", "sizes", "picture"])
    assert entry["attributes"] == {"Price": 9, "brand": "b1", "sizes": ["L"]}
    assert entries(shop, "where=in_stock=true", where=["price<6"]) == []

    def price(query="tag=Action", **rules):
        listed = entries(shop, query, fields=["price"], limit=30, **rules)
        (entry,) = (one for one in listed if one["item_id"] == "m45")
        return entry["attributes"]["price"], entry["rule"]

    cheap = [{"where": ["sizes=S"], "share": 0.1}]
    assert price(pin=[{"item_id": "m45-S", "position": 1}]) == (5, "pin")
    assert price(promote=cheap) == (5, "promote")
    assert price("where=in_stock=true", promote=cheap) == (9, None)
    ok(shop.put("/users/ann/restrictions", json={"where": ["sizes!=L"]}))
    assert price() == (5, None)
    assert entries(shop, "where=in_stock=true") == []
    assert ok(shop.get("/users/ann/recommendations?where=in_stock=true"))["recommendations"] == []


def test_no_rule_places_an_item_of_an_interest_that_the_user_wants_less_of(shop):
    ok(shop.put("/users/ann/preferences/m0", json={"want": "less"}))
    rules = {
        "pin": [{"item_id": "m45", "position": 1}],
        "promote": [{"where": ["price=50"], "share": 1}],
    }
    assert entries(shop, **rules) == entries(shop)


def test_a_draft_is_previewed_and_not_stored(shop):
    body = {"copy_of": "ann", "shelves": {"home": HOME}}
    preview = ok(shop.post("/page?shelf=home", json=body))["shelves"]
    assert ok(shop.get("/shelves"))["shelves"] == []
    ok(shop.put("/shelves/home", json=HOME))
    assert preview == rows_of_page(shop, "ann", "shelf=home")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"source": "best"}, "body.source: Input should be 'recommendations'"),
        ({"limit": 101}, "body.limit"),
        ({"pins": []}, "body.pins: Extra inputs"),
        ({"pin": [{"item_id": "a", "position": 9}]}, "pin.0.position is 9, but the limit is 8"),
        (
            {"pin": [{"item_id": x, "position": 1} for x in "ab"]},
            "pin.0 and pin.1 have the position",
        ),
        ({"pin": [{"item_id": "a", "position": 1, "until": "May"}]}, "pin.0.until: give a date"),
        ({"pin": [{"item_id": "a", "position": 1, "until": 1e300}]}, "pin.0.until: give a date"),
        ({"pin": [{"item_id": "a", "position": 1, "until": 20270101}]}, "pin.0.until: give a date"),
        ({"boost": [{"factor": 2}]}, "body.boost.0: select its items"),
        ({"boost": [{"tag": ["a"], "factor": 0}]}, "body.boost.0.factor"),
        ({"promote": [{"tag": ["a"], "share": 0}]}, "body.promote.0.share"),
        (
            {"promote": [{"where": ["a"], "share": 1}]},
            "body.promote.0.where.0: 'a' is no condition",
        ),
        ({"cap": [{"max": 1}]}, "body.cap.0: give an attribute"),
        ({"cap": [{"attribute": "a", "max": 1, "from": 2e9, "until": 1e9}]}, "later than `from`"),
        ({"repeat_kind": ["use"]}, "only for the source `again`"),
    ],
)
def test_a_wrong_shelf_is_refused_with_its_field(api, change, cause):
    assert cause in refused(api.put("/shelves/home", json=HOME | change), 422)


def test_what_no_item_has_gets_a_warning(fans):
    shelf = {
        "source": "trending",
        "fields": ["prize"],
        "boost": [{"tag": ["Comdey"], "factor": 2}],
        "cap": [{"attribute": "band", "max": 1}],
        "pin": [{"item_id": "gone", "position": 1}],
    }
    warnings = ok(fans.put("/shelves/home", json=shelf))["warnings"]
    assert [one["likely"] for one in warnings] == ["Comedy", "price", "brand", None]
    assert len(rows_of_page(fans, "u0", "shelf=home")[0]["items"]) == 10


@pytest.mark.parametrize("format", ["csv", "jsonl"])
def test_shelves_go_from_one_database_to_another_by_file(api, format):
    ok(api.put("/shelves/=home", json=HOME))
    ok(api.put("/shelves/again", json={"source": "again", "repeat_kind": ["use"], "tag": ["007"]}))
    before, file = ok(api.get("/shelves")), api.get(f"/exports/shelves?format={format}").content
    for name in ("=home", "again"):
        ok(api.delete(f"/shelves/{name}"))
    assert ok(api.post("/imports/shelves", content=file))["stored"] == 2
    assert ok(api.get("/shelves")) == before


def test_the_number_of_shelves_is_limited(api, monkeypatch):
    monkeypatch.setattr(stored, "MAX_SHELVES", 2)
    lines = [json.dumps({"name": name, "source": "again"}) for name in "abc"]
    assert "the limit is 2" in refused(api.post("/imports/shelves", content="\n".join(lines)), 422)
    ok(api.post("/imports/shelves", content="\n".join(lines[:2])))
    ok(api.put("/shelves/a", json={"source": "trending"}))
    assert "the limit is 2" in refused(api.put("/shelves/c", json={"source": "again"}), 422)
    assert "cannot end in" in refused(api.put("/shelves/a-control", json={"source": "again"}), 422)


def test_a_patch_merges_attributes_where_a_put_replaces_them(api):
    ok(api.put("/items/a", json={"title": "A", "attributes": {"Price": 5, "new": True, "x": [1]}}))
    item = ok(api.patch("/items/a", json={"attributes": {"in_stock": False, "new": None}}))
    assert (item["title"], item["attributes"]) == ("A", {"Price": 5, "in_stock": False})
    item = ok(api.patch("/items/a", json={"tags": ["t"], "attributes": {"price": 6}}))
    assert (item["attributes"], item["list_attributes"]) == (
        {"price": 6, "in_stock": False},
        {"x": [1]},
    )
    assert ids(ok(api.get("/items?where=price=6&tag=t"))["items"]) == ["a"]
    many = {"attributes": {f"a{k}": k for k in range(98)}}
    assert "at most 100 attributes" in refused(api.patch("/items/a", json=many), 422)
    refused(api.patch("/items/a", content="{}"), 415)
    refused(api.patch("/items/b", json={}), 404)
