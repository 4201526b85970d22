"""Conditions compare each kind of value as what it is, and say when they cannot."""

import json
import random

import pytest

from app.service.catalog.view import Catalog
from tests.calls import ids, ok, post_ratings, rebuild, refused

ITEMS = {
    "a": {"zip": "01234", "v": "1.10", "ean": 9007199254740993, "released": "1985-03-01"},
    "b": {"zip": "1234", "v": "1.1", "ean": 9007199254740992, "released": "2024-06-01T00:00:00Z"},
    "c": {"zip": 1234, "Price": 9.5, "released": "2024-06-01T18:30:00+02:00", "month": 3},
    "d": {"sizes": ["S", "M", "1,5"], "price": 20, "released": "2024-06-02", "made in": "Italy"},
    "e": {"sizes": ["m", "L"], "widths": [38, 42], "new": True, "cost": "9.50"},
}
EXACT = {
    "zip=01234": "a",
    "zip=1234": "b c",
    "month=03": "c",
    "v=1.10": "a",
    "v=1.1": "b",
    "ean=9007199254740993": "a",
    "ean>9007199254740992": "a",
    "ean<=9007199254740992.0": "b",
    "released=2024-06-01": "b c",
    "released=2024-06-01T02:00+02:00": "b",
    "released<=2024-06-01": "a b c",
    "released>2024-06-01": "d",
    "released!=2024-06-01": "a d e",
    "PRICE<10": "c",
    "price=9.50": "c",
    "sizes=M": "d e",
    "sizes!=S": "a b c e",
    "widths>40": "e",
    "sizes in (s, l)": "d e",
    'sizes in ("1,5", XL)': "d",
    "sizes NOT IN (S, XL)": "a b c e",
    "price in (20, 30)": "d",
    "made in in (Italy, France)": "d",
    "made in=Italy": "d",
    "new=TRUE": "e",
}
DOUBTFUL = {
    "released>=2000": ("b c d", "taken as a year"),
    "released>1700000000": ("", "holds dates"),
    "price>=2024-01-01": ("", "holds numbers"),
    "price=cheap": ("", "holds numbers"),
    "new=yes": ("", "holds flags"),
    "sizes>3": ("", "holds text"),
    "cost<10": ("e", "holds text"),
    "sizes=S|M": ("", "in (a, b)"),
    "prise<10": ("", "did you mean"),
}


@pytest.fixture
def shop(api):
    for item, attributes in ITEMS.items():
        ok(api.put(f"/items/{item}", json={"attributes": attributes, "tags": ["Comedy"]}))
    return api


def found(api, **query):
    answer = ok(api.get("/items", params=query))
    return " ".join(sorted(ids(answer["items"]))), answer["warnings"]


def test_each_kind_is_compared_as_what_it_is(shop):
    for condition, wanted in EXACT.items():
        assert found(shop, where=condition) == (wanted, []), condition


def test_a_doubtful_condition_gets_a_warning(shop):
    for condition, (wanted, words) in DOUBTFUL.items():
        items, (warning,) = found(shop, where=condition)
        assert (items, words in warning["message"]) == (wanted, True), condition


@pytest.mark.parametrize("wrong", ["a in ()", "a in (b,,c)", "a in b", f"a>{'1' * 60_000}x"])
def test_what_is_no_condition_is_refused(api, wrong):
    assert wrong[:9] in refused(api.get("/items", params={"where": wrong}), 422)


def test_every_list_names_the_likely_spelling(movies, sfr):
    query = {"tag": "Comdey", "where": "yaer>1990"}
    ok(movies.put("/items/m0", json={"attributes": {"year": 1999}}))
    routes = ["predictions", "recommendations", "interest-centers"]
    for path in ["/items", "/trending", "/items/m0/similar", *(f"/users/u0/{x}" for x in routes)]:
        warnings = ok(movies.get(path, params=query))["warnings"]
        assert [(one["code"], one["name"], one["likely"]) for one in warnings] == [
            ("unknown_tag", "Comdey", "Comedy"),
            ("unknown_attribute", "yaer", "year"),
        ]
    messages = [one["message"] for one in warnings]
    export = movies.get("/exports/recommendations", params=query)
    assert json.loads(export.headers["X-Warnings"]) == messages
    assert messages[0] in sfr("export", "recommendations", "--tag=Comdey").stderr


def test_lists_come_back_in_their_own_field(shop):
    item = ok(shop.get("/items/e"))
    assert item["list_attributes"] == {"sizes": ["m", "L"], "widths": [38, 42]}
    assert item["attributes"] == {"new": True, "cost": "9.50"}


@pytest.mark.parametrize(
    "content", ['{"id": "a", "title": "Tee", "sizes": ["S", 38]}', 'id,sizes\na,"[""S"", 38]"']
)
def test_a_files_list_is_stored_as_one(api, content):
    ok(api.post("/imports/items?attributes=sizes", content=content))
    assert ok(api.get("/items/a"))["list_attributes"] == {"sizes": ["S", 38]}


def test_an_import_replaces_an_attribute_in_another_case(shop):
    ok(shop.post("/imports/items?attributes=price", content="id,price\nc,30\n"))
    assert found(shop, where="price<10") == ("", [])


def test_no_filter_reads_the_catalog_however_many_tags_are_in_use(api, monkeypatch):
    rows = "".join(f"i{k},Item,t{k},{k}\n" for k in range(300))
    ok(api.post("/imports/items?attributes=n", content="id,title,tags,n\n" + rows))
    ok(api.get("/items"))
    monkeypatch.setattr(Catalog, "_stored", None)
    for k in range(0, 300, 2):
        assert found(api, tag=f"t{k}", where=f"n={k}") == (f"i{k}", [])


def test_the_index_follows_edits_deletions_and_rebuilds(api, context):
    rng, stored = random.Random(0), {}
    for step in range(80):
        item, tag, size = f"i{rng.randrange(12)}", rng.choice("xyz"), rng.randrange(4)
        if step % 20 == 19:
            ok(post_ratings(api, [(user, one, 3) for user in "uv" for one in [*stored][::2]]))
            rebuild(context)
        elif item in stored and rng.random() < 0.3:
            ok(api.delete(f"/items/{item}"))
            del stored[item]
        else:
            stored[item] = {
                "tags": rng.sample("xyz", 2),
                "attributes": {"n": rng.sample(range(4), 2)},
            }
            ok(api.put(f"/items/{item}", json=stored[item]))
        wanted = [k for k, x in stored.items() if tag in x["tags"] and size in x["attributes"]["n"]]
        assert found(api, tag=tag, where=f"n={size}")[0] == " ".join(sorted(wanted))
