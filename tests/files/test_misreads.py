"""Files that could be misread in silence: each gives the right rows, a note or a refusal."""

import json
import re
import shlex

import pytest

from tests.calls import ok
from tests.files.reading import events, items, ratings, saved
from tests.files.test_advice import following_the_advice
from tests.files.test_cases import MISREAD, at, exported

PLACEHOLDERS = ["NULL", "\\N", "None", "nan", "N/A"]


def run(sfr, kind, content, options=""):
    path = saved(content) if "\n" in content else MISREAD / content
    return sfr("import", kind, path, "--json", *shlex.split(options))


def load(sfr, kind, content, options=""):
    """Import a file, and return its notes as one text."""
    result = run(sfr, kind, content, options)
    assert result.exit_code == 0, result.stderr
    return "\n".join(json.loads(result.stdout)["notes"])


def refusal(sfr, kind, content, options=""):
    result = run(sfr, kind, content, options)
    assert (result.exit_code, exported(sfr, "items")) == (1, [])
    return result.stderr


def catalog(sfr, field):
    return {one["item_id"]: one.get(field) for one in exported(sfr, "items")}


def hidden(sfr):
    return [item for item, is_hidden in catalog(sfr, "hidden").items() if is_hidden]


def sales(sfr):
    """Each event's user, and the product that it counts for."""
    parents = catalog(sfr, "variant_of")

    def product(item):
        return product(parents[item]) if parents[item] else item

    rows = exported(sfr, "events")
    return sorted((row["user_id"].partition("@")[0], product(row["item_id"])) for row in rows)


@pytest.mark.parametrize("null", PLACEHOLDERS)
def test_a_placeholder_is_blank_in_every_role_but_a_title(null):
    text = (MISREAD / "mysql_batch_null_items.tsv").read_text() + "14\tNULL\t\t\t\nNULL\tX\t\t\t\n"
    found = items(text.replace("NULL", null), attributes="price")
    assert [one["variant_of"] for one in found.values()] == [None, None, "11", None, None]
    assert (found["12"]["tags"], found["12"]["attributes"]) == ((), {"price": None})
    assert found["14"]["title"] == null
    text = (MISREAD / "mysql_batch_null_ratings.tsv").read_text().replace("NULL", null)
    assert ratings(text) == [("1", "10", 4), ("2", "10", 5)]
    text = f"customer_id,email,sku\n{null},A@x.org,a\n{null},{null},b\n7,{null},{null}\n"
    assert events(text) == [("a@x.org", "a")]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("user,item,rating\nNone,NA,3\n", {"literal": ["None"]}),
        ("user,item,rating\nNone,NA,3\nNULL,i,4\n", {}),
        ('{"user": "None", "item": "NA", "rating": 3}', {}),
        ("user_id,item_id,rating,timestamp\nNone,NA,3,\n", {}),
    ],
)
def test_a_real_none_stays_importable(content, options):
    assert ratings(content, **options) == [("None", "NA", 3)]


def test_na_is_a_blank_only_where_numbers_have_it():
    assert items("id,tags\n1,NA\n2,None|x\n") == {
        "1": {"tags": ("NA",)},
        "2": {"tags": ("None", "x")},
    }
    assert items("id,tags,parent_id\n1,NA,NA\n2,x,1\n")["1"] == {"tags": (), "variant_of": None}


def test_the_note_on_a_placeholder_says_how_to_keep_it(sfr):
    content = "id,title,tags\n1,Hat,None\n"
    load(sfr, "items", content, re.search("--literal .*", load(sfr, "items", content))[0])
    assert catalog(sfr, "tags") == {"1": ["None"]}


def test_a_data_frames_numbers_are_ids():
    assert items(MISREAD / "pandas_parent.csv")["12"]["variant_of"] == "11"
    assert ratings("user,item,rating\n7.0,1.0,3\n8.0,1.5,3\n") == [("7", "1.0", 3), ("8", "1.5", 3)]
    assert items("id,title,parent_id\n1.0,A,\n1.5,B,1.0\n")["1.5"]["variant_of"] == "1.0"


def test_postgresqls_flags_and_arrays(api):
    found = items(MISREAD / "pg_csv_items.csv")
    assert [(one["tags"], one["hidden"]) for one in found.values()] == [
        (("kitchen", "hand made"), False),
        (("art",), True),
        ((), False),
    ]
    content = (MISREAD / "pg_csv_flags.csv").read_bytes()
    ok(api.post("/imports/items?attributes=in_stock", content=content))
    assert [x["item_id"] for x in ok(api.get("/items?where=in_stock=true"))["items"]] == ["10"]
    sized = items('id,sizes\n1,"{S,42,NULL}"\n', attributes="sizes")
    assert sized["1"]["attributes"] == {"sizes": ["S", 42]}
    assert events('user,product_ids\nu,"{7,8}"\n') == [("u", "7"), ("u", "8")]


def test_text_as_shops_escape_it(sfr):
    pan = items(MISREAD / "woo_text.csv")["1"]
    assert pan["description"] == "Cast iron.\nSeasoned twice.\nHandle stays cool."
    assert pan["tags"] == ("Pots, pans", "Iron")
    titles = [one["title"] for one in items(MISREAD / "titles_with_entities.csv").values()]
    assert titles == ["Kiki's Errand", "Salt & Pepper Mills", "R&D Notes"]
    assert items("item_id,title,tags,hidden\n1,A &amp; B,,false\n")["1"]["title"] == "A &amp; B"
    assert items(MISREAD / "feed_latin2.xml")["a1"]["title"] == "Žehlička šedá"
    assert [*items(MISREAD / "feed_yml_doctype.xml")] == ["1", "2"]
    entity = (MISREAD / "feed_yml_doctype.xml").read_text().replace("Pan", "&pan;")
    assert "undefined entity" in refusal(sfr, "items", entity)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("published_named.csv", "", ["11"]),
        ("published_named.csv", "--columns hidden=published", ["11"]),
        ("woo_pending.csv", "", ["10", "9"]),
        ("woo_german_header.csv", "", ["20"]),
        ("magento_products.csv", "", ["BG03"]),
        ("sku,name,visibility\na,A,Not Visible Individually\nb,B,Catalog\n", "", ["a"]),
        ("id,title,status\na,A,review\nb,B,live\n", "--map review=hidden", ["a"]),
    ],
)
def test_what_is_not_for_sale_is_hidden(sfr, content, options, expected):
    load(sfr, "items", content, options)
    assert hidden(sfr) == expected


def test_a_shops_export_shows_only_what_it_hid_itself(sfr, api):
    def send(a, b, **options):
        content = f"id,title,published\na,A,{a}\nb,B,{b}\n"
        notes = ok(api.post("/imports/items", content=content, params=options))["notes"]
        return [ok(api.get(f"/items/{x}"))["hidden"] for x in "ab"], " ".join(notes)

    send("no", "yes")
    ok(api.put("/items/b", json={"hidden": True}))
    ok(api.patch("/items/a", json={"attributes": {"price": 3}}))
    assert send("no", "no")[0] == [True, True]
    states, notes = send("yes", "yes")
    assert states == [False, True]
    assert re.search("'a', are shown again.*'b', were hidden by hand.*--unhide", notes)
    send("no", "yes")
    ok(api.put("/items/a", json={"hidden": True}))
    assert send("yes", "yes")[0] == [True, True]
    assert send("yes", "yes", unhide=True)[0] == [False, False]


def test_overwriting_most_titles_is_noted(sfr):
    load(sfr, "items", "id,title\na,A\nb,B\nc,C\n")
    assert load(sfr, "items", "id,title\na,A2\nb,B\nc,C\n") == ""
    assert "2 of the 3 stored titles" in load(sfr, "items", "id,title\na,X\nb,Y\nc,C\n")


@pytest.mark.parametrize(
    ("column", "cells", "field", "expected"),
    [
        ("is_online", ["1", "0", "1"], "hidden", [False, True, False]),
        ("discontinued", ["no", "yes", ""], "hidden", [False, True, False]),
        ("deleted_at", ["", "2024-03-01", ""], "hidden", [False, True, False]),
        ("status", ["1", "0", "1"], "hidden", [False, True, False]),
        ("status", ["ok", "weg", "ok"], "hidden", [False, True, False]),
        ("Zustand", ["active", "draft", "active"], "hidden", [False, True, False]),
        ("master_sku", ["", "a", "a"], "variant_of", [None, "a", "a"]),
        ("Elternteil", ["", "id:a", ""], "variant_of", [None, "a", None]),
    ],
)
def test_a_doubt_about_an_unread_column_says_how_to_read_it(sfr, column, cells, field, expected):
    rows = "".join(f"{item},T,{cell}\n" for item, cell in zip("abc", cells, strict=True))
    content = f"id,title,{column}\n{rows}"
    option, count = re.search(
        r"(--columns .*) would \w+ (\d)", load(sfr, "items", content)
    ).groups()
    assert not any(catalog(sfr, field).values())
    load(sfr, "items", content, option)
    assert ([*catalog(sfr, field).values()], int(count)) == (expected, sum(map(bool, expected)))


def test_other_columns_raise_no_doubt(sfr):
    content = (
        "id,title,stock,published,tax_status,category_id\n1,A,2,1999,none,1\n2,B,1,2001,taxable,1\n"
    )
    assert load(sfr, "items", content).startswith("not read")


@pytest.mark.parametrize(
    "content",
    [
        MISREAD / "psql_items.txt",
        "+----+-------+\n| id | title |\n+----+-------+\n| 10 | Tide Mug |\n| 11 | Heron Print |\n"
        "+----+-------+\n2 rows in set (0.00 sec)\n",
        "id,title\n--,-----\n10,Tide Mug\n11,Heron Print\n\n(2 rows affected)\n",
        "id,title\n10,Tide Mug\n11,Heron Print\nExported on May 3, 2024\n",
        "ID,post_title,post_type\n10,Tide Mug,product\n"
        "5,mug.jpg,attachment\n11,Heron Print,product\n",
        "Item,ID,Name\nProduct,10,Tide Mug\nVariant,11,\nImage,3,\n"
        "Product,11,Heron Print\nVariant,12,\n",
        "id,lang,title\n10,en,Tide Mug\n10,de,Becher\n11,en,Heron Print\n",
    ],
    ids=range(7),
)
def test_not_every_row_is_a_product(content):
    assert items(content) == {"10": {"title": "Tide Mug"}, "11": {"title": "Heron Print"}}


def test_a_language_is_not_chosen_if_that_loses_items(sfr):
    content = "id,lang,title\n1,en,Mug\n1,de,Becher\n2,de,Hut\n3,en,Pan\n"
    assert "--only lang=en would read one, and leave out 1 item" in load(sfr, "items", content)
    assert [*items(content, only=["lang=en"])] == ["1", "3"]


def test_variants_find_their_products():
    def parents(name):
        found = items(MISREAD / name)
        return {item: one.get("variant_of") for item, one in found.items() if "title" in one}

    assert parents("woo_no_skus.csv") == {"10": None, "11": "10", "12": "10", "20": None}
    assert parents("woo_german_header.csv") == {"10": None, "11": "10", "20": None}
    products = dict.fromkeys(["HD01", "BG02", "BG03"])
    assert parents("magento_products.csv") == {"HD01-S": "HD01", "HD01-M": "HD01", **products}
    assert items(MISREAD / "magento_products.csv")["BG02"]["title"] == "Canvas Tote"


@pytest.mark.parametrize(
    ("kind", "content", "cause"),
    [
        ("items", "shopify_orders_oneline.csv", "holds orders.*`sfr import events`"),
        ("ratings", "shopify_orders_oneline.csv", "holds orders.*`sfr import events`"),
        ("items", "etsy_sold_items.csv", "holds orders"),
        ("items", "woo_rest_orders_deleted_product.json", "holds orders"),
        ("ratings", "order_id,user,sku,value\n1,u,a,3\n", "holds orders"),
        ("items", "id,user_id,product_id,rating,title\n1,u,a,3,Nice\n", "`sfr import ratings`"),
        ("events", "mysql_batch_null_ratings.tsv", "`sfr import ratings`"),
        ("ratings", "four_unknown_kinds.csv", "`sfr import events`"),
        ("ratings", "woo_text.csv", "`sfr import items`"),
        ("events", "movieId,title,genres\n1,Heat,Crime\n", "`sfr import items`"),
        *((kind, "customers.csv", "holds people") for kind in ("items", "ratings", "events")),
        (
            "items",
            "Dear all, here is the list that you asked for.\nBest wishes\n",
            "not look like a table",
        ),
        (
            "items",
            "Here is the list that you\nasked for\nlast week or so\n",
            "not look like a table",
        ),
        ("items", "INSERT INTO items VALUES (1,'Heat');\n", "SQL script"),
    ],
)
def test_a_file_of_another_kind_is_refused(sfr, kind, content, cause):
    assert re.search(cause, refusal(sfr, kind, content))


def test_a_file_can_still_be_read_as_another_kind():
    assert items("user,movie_id,title,rating\nu,1,Heat,3\nv,1,Heat,4\n") == {"1": {"title": "Heat"}}
    assert [*items(MISREAD / "customers.csv", columns="item=id")] == ["10002", "10080"]


SHOPIFY = [("a", "apron"), ("a", "ladle")]


@pytest.mark.parametrize(
    ("products", "orders", "expected"),
    [
        (
            "shopify_products_some_skus.csv",
            "shopify_orders_some_skus.csv",
            [*SHOPIFY, ("b", "apron"), ("c", "kettle")],
        ),
        ("shopify_rest_products.json", "shopify_rest_orders.json", SHOPIFY),
        ("shopify_products_some_skus.csv", "shopify_rest_orders.json", SHOPIFY),
        (
            "woo_parent_sku.csv",
            "woo_orders_parent_sku.csv",
            [("a", "10"), ("a", "20"), ("b", "10"), ("c", "20")],
        ),
        (
            "woo_numeric_sku.csv",
            "woo_orders_numeric_sku.csv",
            [("a", "101"), ("b", "101"), ("b", "400")],
        ),
        (
            "woo_no_skus.csv",
            "Order Number,Order Status,Email (Billing),SKU,Item Name\n"
            "1,Completed,a@x.org,,Apron - L\n",
            [("a", "10")],
        ),
    ],
    ids=range(6),
)
def test_orders_find_their_products(sfr, products, orders, expected):
    load(sfr, "items", products)
    load(sfr, "events", orders)
    assert sales(sfr) == expected


@pytest.mark.parametrize("name", ["shopify_rest_products.json", "woo_parent_sku.csv"])
def test_another_name_of_a_product_leaves_it_visible(api, name):
    ok(api.post("/imports/items", content=(MISREAD / name).read_bytes()))
    assert sorted(one["title"] for one in ok(api.get("/items"))["items"]) == ["Apron", "Ladle"]


def test_a_line_that_finds_no_product_or_two_is_noted(sfr):
    assert re.search(
        r"3 line.*import that first", load(sfr, "events", "shopify_orders_some_skus.csv")
    )
    load(sfr, "items", "id,title\n1,Kettle\n2,Kettle\n")
    assert "several products share" in load(sfr, "events", "shopify_orders_some_skus.csv")


def test_an_id_that_could_mean_two_items_is_noted(sfr):
    assert "'205', are other items' ids too" in load(sfr, "items", "woo_numeric_sku.csv")
    assert "one item's id and another's SKU" in load(sfr, "events", "user,item,kind\nu,205,use\n")
    shared = "Handle,Title,Variant SKU\na,A,X\nb,B,X\n"
    assert "'X', belong to several products" in load(sfr, "items", shared)
    later = "ID,SKU,Name,Visibility in catalog\n500,400,Pot,visible\n"
    assert "'400', are other items' ids too" in load(sfr, "items", later)
    assert catalog(sfr, "variant_of")["400"] is None


def test_what_was_not_sold_is_no_purchase(sfr):
    assert "1 whose status is 'On hold'" in load(sfr, "events", "woo_orders_statuses.csv")
    assert sales(sfr) == [("u1", "LADLE"), ("u4", "LADLE")]
    assert {item for _, item in events(MISREAD / "woo_rest_orders_deleted_product.json")} == {
        "10",
        "20",
    }


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("segment_server_side.jsonl", [("p1", "view")]),
        ("segment_many_properties.jsonl", [("p1", "use"), ("p1", "view"), ("p2", "use")]),
    ],
)
def test_segment(sfr, name, expected):
    load(sfr, "events", name)
    assert [(row["item_id"], row["kind"]) for row in exported(sfr, "events")] == expected


def test_a_named_field_is_read_among_any_number_of_others():
    records = ({"user": "u", "facts": {f"key {k}": 1, "thing": k}} for k in range(60))
    assert len(events("\n".join(map(json.dumps, records)), columns="item=facts.thing")) == 60


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (MISREAD / "tautulli_history.json", "--kind use", {"4301", "4348"}),
        (MISREAD / "etsy_sold_items.csv", "", {"9100001", "9100002"}),
        ("user,sku,article_no\nu,a,7001\nu,,7002\n", "--kind use", {"7001", "7002"}),
        (
            '{"user": "u", "entries": [{"id": 9001, "anime_key": 21}, '
            '{"id": 9002, "anime_key": 22}]}',
            "--kind use",
            {"21", "22"},
        ),
    ],
    ids=range(4),
)
def test_values_outweigh_names(sfr, content, options, expected):
    _, summary = following_the_advice(sfr, "events", content, shlex.split(options))
    assert ({row["item_id"] for row in exported(sfr, "events")}, summary["skipped"]) == (
        expected,
        0,
    )


def test_an_entrys_own_id_is_not_its_item(sfr):
    following_the_advice(sfr, "ratings", MISREAD / "anilist.json")
    assert [row["item_id"] for row in exported(sfr, "ratings")] == ["21", "22"]


def test_advice_keeps_the_rows_of_visitors(sfr):
    following_the_advice(sfr, "events", "user_id,visitor_id,item,kind\n7,c1,a,use\n,c2,b,use\n")
    assert sales(sfr) == [("7", "a"), ("c2", "b")]


def test_the_time_is_when_it_happened_and_not_when_it_was_recorded(sfr):
    load(sfr, "events", "listenbrainz.jsonl", "--kind use --columns item=recording_msid")
    load(sfr, "events", "user,item,created_at,played_at\nu,a,2024-05-01,2021-03-01\n", "--kind use")
    assert max(row["timestamp"] for row in exported(sfr, "events")) < at("2022-01-01")


def test_one_refusal_names_all_that_is_missing(sfr):
    content = "buyer_nick,lp_key,placed\nann,7001,01/02/2024\n"
    advice = "pass --columns item=lp_key,user=buyer_nick --kind use --date-order dmy"
    assert advice in refusal(sfr, "events", content)
    assert refusal(sfr, "events", "four_unknown_kinds.csv").count("=KIND") == 4


@pytest.mark.parametrize(
    ("kind", "name", "options", "whole"),
    [
        ("items", "magento_products.csv", "", r"(?<=,)2(?=,)"),
        ("events", "woo_orders_statuses.csv", "", r"(?<=,)0(?=,)"),
        ("events", "woo_rest_orders_deleted_product.json", "", r'(?<="product_id": )\d+'),
        ("events", "shopify_rest_orders.json", "", r'(?<="product_id": )\d+'),
        ("ratings", "../letterboxd_diary.csv", "--user u --columns item=Name+Year", r"1999"),
    ],
)
def test_a_data_frames_whole_numbers_change_nothing(sfr, kind, name, options, whole):
    text = (MISREAD / name).read_text()
    with_points, changed = re.subn(whole, r"\g<0>.0", text)
    assert changed
    load(sfr, kind, text, options)
    elsewhere = "--database-url=sqlite:///other.db"
    load(sfr, kind, with_points, f"{options} {elsewhere}")
    assert sfr("export", kind, elsewhere).stdout == sfr("export", kind).stdout


@pytest.mark.parametrize("written", ["9.78E+12", "10,002", "10.002", "10\xa0002", "11,0"])
@pytest.mark.parametrize(
    ("kind", "header"), [("items", "id\ttitle\tstock"), ("ratings", "item\tuser\trating")]
)
def test_an_id_that_a_spreadsheet_formatted_is_pointed_out(sfr, kind, header, written):
    assert "ids are text" not in load(sfr, kind, f"{header}\n10002\tAnn\t4\nA-1.0\tBo\t5\n")
    assert f"{written!r} is kept" in load(sfr, kind, f"{header}\n{written}\tAnn\t4\n7\tBo\t5\n")


def test_a_purchase_in_an_app_is_a_use(sfr):
    load(sfr, "events", "event_name,user_pseudo_id,item_id\nin_app_purchase,u,gems\n")
    assert [(row["item_id"], row["kind"]) for row in exported(sfr, "events")] == [("gems", "use")]
