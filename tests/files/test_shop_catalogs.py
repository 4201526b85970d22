"""Shops' catalogs and feeds: what is hidden, which SKU is whose, and how attributes are typed."""

import json

import pytest

from tests.calls import ids, ok, rebuild
from tests.files.reading import items
from tests.files.test_cases import SHOPS

WOOCOMMERCE = """\
ID,Type,SKU,Name,Published,Visibility in catalog,In stock?,Regular price,Categories,Parent
10,variable,HAT,Hat,1,visible,1,,Hats,
11,variation,HAT-S,Hat - S,1,visible,0,"19,90",,HAT
12,variation,,Hat - M,1,visible,1,"24,90",,id:10
13,simple,COAT,Coat,-1,visible,1,150,Coats,
14,simple,GIFT,Gift wrap,1,hidden,1,2,,
"""


def load(api, content, kind="items", **options):
    body = (SHOPS / content).read_bytes() if "\n" not in content else content
    return ok(api.post(f"/imports/{kind}", content=body, params=options))


def found(api, *conditions, **others):
    return sorted(ids(ok(api.get("/items", params={"where": conditions, **others}))["items"]))


@pytest.mark.parametrize("name", ["merchant_feed_rss.xml", "merchant_feed_price_eur.tsv"])
def test_a_merchant_feed(api, name):
    summary = load(api, name, attributes="price")
    assert (summary["source"], summary["stored"]) == ("Google Merchant", 3)
    assert found(api, "price<50", variant_of="WH") == ["WH-M", "WH-S"]
    assert found(api, "price<50", tag="Clothing > Hats") == ["WH"]
    assert ok(api.get("/items/WH"))["title"] == "Wool Hat"


def test_an_atom_feed():
    entry = '<entry><g:id>{0}</g:id><title>Hat {0}</title><link href="/{0}"/></entry>'
    feed = (
        f'<feed xmlns="a" xmlns:g="g"><title>Shop</title>{entry.format(1)}{entry.format(2)}</feed>'
    )
    assert items(feed) == {"1": {"title": "Hat 1"}, "2": {"title": "Hat 2"}}


def test_shopifys_catalog_and_orders_join_with_no_option(api, context):
    load(api, "shopify_orders.csv", "events")
    summary = load(api, "shopify_products_variants.csv", attributes="Variant Inventory Qty,Vendor")
    assert summary["replaced"] <= 1  # A row with only a picture.
    assert found(api) == found(api, "Variant Inventory Qty>0") == ["mittens", "scarf", "wool-hat"]
    assert found(api, "Variant Inventory Qty=0", "Vendor=Acme") == ["wool-hat"]
    rebuild(context)
    shelf = "/users/ann@example.com/recommendations"
    assert ok(api.get(shelf))["recommendations"] == []
    assert sorted(ids(ok(api.get(f"{shelf}?repeats=only"))["recommendations"])) == found(api)


def test_shopifys_newer_and_json_catalogs():
    expected = {"S": "hat", "M": "hat", "hat": None}
    newer = "Title,URL handle,Status,SKU\nHat,hat,archived,S\n,hat,,M\n"
    product = {"id": 1, "handle": "hat", "title": "Hat", "status": "draft"}
    listed = json.dumps({"products": [product | {"variants": [{"sku": "S"}, {"sku": "M"}]}]})
    for catalog in map(items, (newer, listed)):
        assert {name: one.get("variant_of") for name, one in catalog.items()} == expected
        assert catalog["hat"]["hidden"]


def test_woocommerces_catalog_joins_orders_by_id_or_by_sku(api):
    load(api, WOOCOMMERCE, attributes="In stock?,Regular price")
    assert found(api) == found(api, "In stock?=true", "Regular price>20") == ["10"]
    assert found(api, "In stock?=yes", "Regular price<20") == []
    orders = "Order Number,Order Status,Order Date,Email (Billing),SKU\n"
    orders += "1,Completed,2024-03-01,A@b.co,HAT-S\n"
    assert load(api, orders, "events")["notes"] == []
    assert ok(api.get("/items/10/events"))["events"][0]["user_id"] == "a@b.co"


def test_a_column_hides_items_only_if_its_values_say_so():
    catalog = items(
        "id,title,published,status,is_active\na,A,1999,Released,no\nb,B,0,Rumored,yes\n"
    )
    assert [one["hidden"] for one in catalog.values()] == [True, False]
    assert items("id,title,published\na,A,false\n", columns="hidden=-") == {"a": {"title": "A"}}


@pytest.mark.parametrize(
    ("name", "attribute", "condition", "expected"),
    [
        ("items_header_case.csv", "price", "price<50", ["a"]),
        ("items_attribute_dates.csv", "released", "released=2024-03-14", [*"abcde"]),
        ("items_decimal_comma.csv", "price", "price=9.5", ["sencha"]),
        ("items_total_row.csv", "price", "price>1000", ["teapot"]),
    ],
)
def test_filters_find_what_a_file_says(api, name, attribute, condition, expected):
    load(api, name, attributes=attribute)
    assert found(api, condition) == expected


@pytest.mark.parametrize(
    ("name", "cells", "values"),
    [
        ("price", ["1.200", "9,5", "3"], [1200, 9.5, 3]),
        ("price", ["1,200", "9.5"], [1200, 9.5]),
        ("price", ["$1,200", "USD 15", "n/a"], [1200, 15, None]),
        ("price", ["1.234,50 €", "-2 €", "on request"], [1234.5, -2, "on request"]),
        ("price", ["CHF 1'200.50"], [1200.5]),
        ("price", ["1,200", "3"], ["1,200", 3]),
        ("weight", ["1.200", "0,125 kg"], [1.2, "0,125 kg"]),
        ("code", ["007", "12", "1,2,3"], ["007", 12, "1,2,3"]),
        ("sale", ["Yes", "no", "1"], [1, 0, 1]),
        ("in_stock", ["TRUE", "false"], [True, False]),
        ("stock", ["1", "0"], [1, 0]),
        ("country", ["NO", "SE"], ["NO", "SE"]),
        (
            "added",
            ["01/02/2024", "March 3, 2024", "1/13/24"],
            ["2024-01-02", "2024-03-03", "2024-01-13"],
        ),
        ("added", ["01/02/2024"], ["01/02/2024"]),
        ("released", ["45365"], ["2024-03-14"]),
        ("price", ["3.99E+01", "2", "#DIV/0!"], [39.9, 2, "#DIV/0!"]),
        ("version", ["1.2.10"], ["1.2.10"]),
    ],
)
def test_an_attribute_is_typed_by_its_whole_column(name, cells, values):
    rows = "".join(f"{k}\tT\t{cell}\n" for k, cell in enumerate(cells))
    catalog = items(f"id\ttitle\t{name}\n{rows}", attributes=name)
    assert repr([one["attributes"][name] for one in catalog.values()]) == repr(values)


def test_a_doubt_about_a_column_is_noted_with_its_fix(api):
    content = "id,title,added,price\na,A,01/02/2024,5\n"
    doubt, unread = load(api, content, attributes="added")["notes"]
    assert ("--date-order dmy" in doubt, unread.endswith("--attributes price")) == (True, True)
    load(api, content, attributes="added", date_order="mdy")
    assert found(api, "added=2024-01-02") == ["a"]


def test_the_summary_tells_a_first_description_from_a_second_and_ids_that_do_not_join(api):
    ok(api.post("/imports/events?kind=use", content="user,item\nu,a\nu,b\n"))
    (note,) = load(api, "id,title\nx,X\ny,Y\n", dry_run=True)["notes"]
    assert note.startswith("none of the file's items are among the 2")
    first, second = (load(api, "id,title\na,A\nb,B\n") for _ in range(2))
    assert (first["stored"], first["notes"], second["replaced"]) == (2, [], 2)
    (note,) = load(api, "user,item,kind\nu,A-1,use\nu,B-1,use\n", "events")["notes"]
    assert note.startswith("none of the file's 2 items are in the catalog")
