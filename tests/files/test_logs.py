"""Orders, analytics and players' histories, with invented values, through the real command."""

import json
import shlex

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.files.reading import saved
from tests.files.test_advice import following_the_advice
from tests.files.test_cases import SHOPS, at, exported

ANN, BO = "ann@example.com", "bo@example.com"
GA4 = [("1001.5", "A1", kind) for kind in ("like", "use", "view")]
SPOTIFY = [
    ("ann", f"spotify:{x}", "use") for x in ("episode:e1x", "track:a1", "track:a2", "track:b1")
]
# For each file: its source, and the events as (user, item, kind).
LOGS = {
    "shopify_orders.csv": (
        "Shopify orders",
        [
            *((ANN, sku, "use") for sku in ("MI-1", "SC-1", "WH-S")),
            *((BO, sku, "use") for sku in ("MI-1", "SC-1", "WH-M")),
        ],
    ),
    "ga4_bigquery.jsonl": ("GA4", [*GA4, ("1001.5", "B2", "use"), ("1002.50", "B2", "view")]),
    "ga4_flat.csv": ("GA4", [*GA4, ("1002.50", "B2", "view")]),
    "segment_track.jsonl": (
        "Segment",
        [
            *[("an-1", "p1", "view"), ("an-3", "p2", "view"), ("u1", "p1", "like")],
            *[("u1", "p1", "use"), ("u1", "p2", "use"), ("u2", "p2", "view")],
        ],
    ),
    "netflix_viewing.csv": (
        "Netflix",
        [
            *[("Ann", "The Long Road", "use"), ("Ann", "Wunder", "use")],
            *(
                ("Bo", f"Alps: Season 1: {x}", "use")
                for x in ("Snow (Episode 2)", "Start (Episode 1)")
            ),
        ],
    ),
    "spotify_extended.json": ("Spotify", SPOTIFY),
}
TWO = [("u", "a", "use"), ("u", "b", "use")]
ORDER = {"user_id": "u", "placed": "2024-03-01", "products": [{"id": "a"}, {"id": "b"}]}
NOTED = [{"key": "page", "value": "/"}]


def lines(*records):
    return "\n".join(map(json.dumps, records))


def imported(sfr, content, options=""):
    result = sfr("import", "events", saved(content), "--json", *shlex.split(options))
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def events(sfr):
    return [tuple(row.values())[:3] for row in exported(sfr, "events")]


@pytest.mark.parametrize("name", LOGS)
def test_a_known_source_needs_no_option(sfr, name):
    assert (imported(sfr, SHOPS / name)["source"], events(sfr)) == LOGS[name]
    assert all(row["timestamp"] > at("2021-01-01") for row in exported(sfr, "events"))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("shopify_orders.csv", "--kind use --only 'Financial Status=paid'"),
        ("ga4_bigquery.jsonl", "--columns user=user_pseudo_id,item=items --map page_view=-"),
        ("netflix_viewing.csv", "--kind use"),
    ],
)
def test_options_that_say_the_same_change_nothing(sfr, name, options):
    imported(sfr, SHOPS / name, options)
    assert events(sfr) == LOGS[name][1]


def test_how_long_something_was_played_is_its_value(sfr):
    imported(sfr, SHOPS / "netflix_viewing.csv")
    imported(sfr, SHOPS / "spotify_extended.json")
    values = {row["item_id"]: row["value"] for row in exported(sfr, "events")}
    assert (values["The Long Road"], values["spotify:track:a2"]) == (7750, 2000)


@pytest.mark.parametrize(
    "content",
    [
        lines(ORDER),
        json.dumps(ORDER, indent=1),
        json.dumps({"orders": [ORDER]}),
        lines(*[{"user_id": "v", "params": NOTED}] * 250, ORDER | {"params": NOTED}),
        lines({"user_id": "u", "items": ["a", "b"]}, {"user_id": "v", "items": []}),
        lines({"user": "u", "events": [{"items": [{"sku": "a"}]}, {"items": [{"sku": "b"}]}]}, {}),
        lines(
            {"user": "u", "basket": [{"id": 1, "product_id": "a"}, {"id": 2, "product_id": "b"}]}
        ),
        'user,product_ids\nu,"[""a"", ""b""]"\n',
        '<?xml version="1.0"?><orders><order><user>u</user><items><item sku="a"/></items></order>'
        '<order><user>u</user><items><item sku="b"/><item sku="a"/></items></order></orders>',
    ],
    ids=range(9),
)
def test_a_list_inside_a_record_is_several_rows(sfr, content):
    imported(sfr, content, "--kind use")
    assert events(sfr) == TWO


def test_a_values_comma_is_read_by_its_column_and_never_guessed(sfr):
    content, options = "user;item;qty\nu;a;1,200\nu;b;{}\n", "--kind use --columns value=qty"
    for other, value in (("0,5", 1.2), ("0.5", 1200)):
        assert imported(sfr, content.format(other), options)["first_rows"][0]["value"] == value
    refusal = sfr("import", "events", saved(content.format(3)), *options.split())
    assert "thousands or decimals" in refusal.stderr


def test_a_list_is_several_rows_in_parquet_too(sfr, tmp_path):
    pq.write_table(pa.Table.from_pylist([ORDER]), tmp_path / "orders")
    imported(sfr, tmp_path / "orders", "--kind use")
    assert [tuple(row.values()) for row in exported(sfr, "events")] == [
        (*x, at("2024-03-01")) for x in TWO
    ]


def test_a_list_beside_the_rows_own_item_is_left_alone(sfr):
    imported(
        sfr,
        lines(*({"user": "u", "item": x, "products": [{"id": "c"}]} for x in "ab")),
        "--kind use",
    )
    assert events(sfr) == TWO


@pytest.mark.parametrize(
    "content",
    [
        "order_id,customer,status,sku,placed\n1,u,paid,a,2024-03-01\n2,v,Cancelled,c,2024-03-02\n"
        "2,,,d,\n1,,,b,\n",
        "order_id,customer,status,sku,placed\n1,u,paid,a,2024-03-01\n,,,b,\n"
        "2,v,wc-refunded,c,2024-03-02\n,,,d,\nTotal,,,,12\n",
        "order_id, customer, status, sku, placed\n1, u, paid, a, 2024-03-01\n1, , , b, \n"
        "2, v, refunded, c, 2024-03-02\n2, v, , d, 2024-03-02\n",
    ],
    ids=["by id", "by place", "padded"],
)
def test_an_orders_later_lines_take_what_its_first_has(sfr, content):
    imported(sfr, content, "--kind use")
    assert [tuple(row.values()) for row in exported(sfr, "events")] == [
        (*x, at("2024-03-01")) for x in TWO
    ]


def test_a_flag_or_a_negative_quantity_undoes_a_line(sfr):
    content = (
        "user,item,quantity,refunded\nu,a,1,no\nu,b,2,\nu,c,-1,no\nu,d,1,TRUE\n,,3,Grand total\n"
    )
    assert "value=quantity" in imported(sfr, content, "--kind use")["notes"][-1]
    assert events(sfr) == TWO


def test_a_refund_in_a_log_takes_its_purchase_back(sfr):
    def track(event, order, *items):
        properties = {"order_id": order, "products": [{"product_id": one} for one in items]}
        return {"anonymousId": "u", "event": f"Order {event}", "properties": properties}

    bought = track("Completed", 1, "a", "b", "c"), track("Completed", 2, "d")
    imported(sfr, lines(*bought, track("Refunded", 1, "c"), track("Cancelled", 2)))
    assert events(sfr) == TWO


def test_woocommerce_orders_know_guests_by_their_address(sfr):
    def order(number, customer, email, status):
        heading = {"id": number, "order_key": "k", "status": status, "customer_id": customer}
        bought = [{"id": 90 + number, "product_id": 7, "variation_id": 0, "name": "Hat"}]
        when = {"date_created": "2024-03-01T11:00:00", "date_created_gmt": "2024-03-01T10:00:00"}
        return heading | when | {"billing": {"email": email}, "line_items": bought}

    orders = [
        order(1, 5, ANN, "completed"),
        order(2, 0, BO.upper(), "processing"),
        order(3, 6, "", "failed"),
    ]
    assert imported(sfr, json.dumps(orders))["source"] == "WooCommerce orders"
    expected = [(user, "7", "use", at("2024-03-01T10:00")) for user in ("5", BO)]
    assert [tuple(row.values()) for row in exported(sfr, "events")] == expected


def test_addresses_match_in_any_case_and_a_lone_spelling_stays(sfr):
    imported(
        sfr, f"user,item\n{ANN.title()},a\n{ANN},b\nBo@example.com,a\nU,a\nu,a\n", "--kind use"
    )
    assert {row[0] for row in events(sfr)} == {ANN, "Bo@example.com", "U", "u"}


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        *((name, "2024-03-14 10:00") for name in ("order_date", "Order Date", "played_at", "wann")),
        ("InvoiceDate", "3/14/2024 10:00"),
        ("purchase_date", "14 Mar 2024 10:00"),
        ("event_time", "1710410400000"),
        ("x", "2024-03-14T10:00:00Z"),
    ],
)
def test_a_time_is_found_by_its_values(sfr, name, cell):
    content = f"user,item,birthday,phone,{name}\nu,a,1990-01-01,1710410401,{cell}\n"
    assert imported(sfr, content, "--kind use")["first_rows"][0]["timestamp"] == at(
        "2024-03-14T10:00"
    )


def test_the_summary_says_which_time_it_took_and_what_it_did_not_read(sfr):
    content = "user,item,shipped,ordered,qty,note\nu,a,2024-03-05,2024-03-01,2,hi\n"
    summary = imported(sfr, content, "--kind use")
    time, unread = summary["notes"]
    assert time.startswith("the time is taken from 'ordered', and not 'shipped'")
    assert unread.endswith(
        "'shipped', 'qty', 'note'; to weigh events by 'qty', pass --columns value=qty"
    )
    assert summary["unread_columns"] == ["shipped", "qty", "note"]


@pytest.mark.parametrize(
    ("content", "items"),
    [
        (
            "user,Id,order_no,shop,Duration,Film\nu,71,81,s1,01:10:00,a\nu,72,82,s1,00:10:00,b\n",
            "ab",
        ),
        (
            "user,id,receipt_id,store,length,video_title\n"
            + "".join(f"u,7{k}01,8{k}01,s1,0{k}:10:00,{x}\n" for k, x in enumerate("abc")),
            "abc",
        ),
        ("user,artist_name,track_name\nu,A,Home\nu,B,Home\n", ["Home (A)", "Home (B)"]),
        ("user,artist,song\nu,A,Home\nu,B,Home\n", ["Home (A)", "Home (B)"]),
    ],
    ids=range(4),
)
def test_advice_never_offers_what_is_no_item(sfr, content, items):
    following_the_advice(sfr, "events", content, ["--kind=use"])
    assert [row[1] for row in events(sfr)] == [*items]


def test_a_refusal_lists_like_faults_once(sfr):
    content = "user,item,kind\n" + "".join(f"u,{k},wish\n" for k in range(30)) + "u,,use\n"
    advice, like, other = sfr("import", "events", saved(content)).stderr.splitlines()
    assert ("--map wish=KIND" in advice, like.endswith("(and 29 more like it)")) == (True, True)
    assert "line 32" in other
