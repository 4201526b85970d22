"""Variants, hidden items and counts on the explorer page."""

from playwright.sync_api import expect

from tests.calls import ok, post_events
from tests.processes.browsing import button, load_shop, open_user

START = 1_700_000_000


def put_variants(server, product, *variants, **fields):
    for variant in variants:
        ok(server.put(f"/items/{variant}", json={"variant_of": product, **fields}))


def test_the_cart_holds_products_and_names_no_hidden_one(start_server, page):
    server = start_server(load_shop)
    put_variants(server, "m0", "m0-S")
    put_variants(server, "m1", "m1-S", "m1-M")
    liked = [("ann", item, "like", START) for item in ("m0", "m1-S", "m1-M", "m2")]
    ok(post_events(server, [*liked, ("ann", "m0-S", "use", START + 60)]))
    open_user(page, server, "ann")
    cart = page.locator("#cart .link")
    expect(cart).to_have_text(["Comedy 1", "Drama 2"])

    page.get_by_role("link", name="Catalog").click()
    page.get_by_label("Title or id").fill("Drama 2")
    button(page.locator("#items"), "Hide Drama 2").click()
    expect(page.locator("#last-hidden")).to_be_visible()
    page.get_by_role("link", name="People").click()
    expect(cart).to_have_text(["Comedy 1"])
    button(page.locator("#cart"), "Remove Comedy 1").click()
    expect(page.locator("#cart-card")).to_be_hidden()
    expect(page.locator("#changes")).to_contain_text("2 changes")


def test_a_product_that_its_variants_hide_says_so_and_can_be_shown(start_server, page):
    server = start_server(load_shop)
    put_variants(server, "tee", "tee-S", "red", title="Tee", hidden=True)
    put_variants(server, "red", "red-M", hidden=True)
    ok(post_events(server, [("ann", "tee-S", "use"), ("ann", "red-M", "use")]))
    page.goto(f"{server.base_url}/#catalog")
    page.get_by_label("hidden too").check()
    page.get_by_label("Title or id").fill("tee")
    row = page.locator("#items .is-hidden")
    expect(row).to_contain_text("Hidden, because all its variants are")
    button(row, "Tee").click()
    expect(page.locator("#detail dd").last).to_have_text("1 bought")
    button(page.locator("#detail .summary"), "Show Tee").click()
    expect(button(page.locator("#detail .summary"), "Hide Tee")).to_be_focused()
    expect(row).to_have_count(0)
    assert ok(server.get("/items?id=tee&id=tee-S&id=red-M&include_variants=true"))["total"] == 3


def test_counts_say_what_they_count(start_server, page):
    server = start_server(load_shop)
    ok(server.put("/items/new", json={"title": "New"}))
    page.goto(f"{server.base_url}/#catalog")
    expect(page.locator("#items-title")).to_have_text("31 items")
    button(page, "Data").click()
    pairs = ok(server.get("/graph"))["events"]
    expect(page.locator("#graph-facts")).to_contain_text(f"{pairs:,} pairs of a user and an item")
    expect(page.locator("#graph-facts")).to_contain_text("30 items with a rating or an event")
    expect(page.locator("#catalog-size")).to_contain_text("The catalog lists 31 items")

    rows = "".join(f"ann,m0,purchase,2024-06-0{day}\n" for day in (1, 2, 3))
    text = f"user,item,event,timestamp\n{rows}"
    page.locator("#file").set_input_files(
        {"name": "e.csv", "mimeType": "text/csv", "buffer": text.encode()}
    )
    expect(page.locator("#kind")).to_have_value("events")
    button(page, "Import").click()
    expect(page.locator("#upload-result")).to_contain_text(
        "3 read, 1 stored, 2 kept as repeats, 0 replaced"
    )


def test_advice_for_the_command_line_names_the_forms_boxes(start_server, page):
    page.goto(str(start_server().base_url))
    advice = {
        "pass --map 'it'\"'\"'s gone=KIND'; --skip-bad-rows keeps the rest": (
            "pass “it's gone=KIND” in the box “map”; the tick box “skip-bad-rows” keeps the rest"
        ),
        "(pass --missing 0), or --only can choose": (
            "(pass “0” in the box “missing”), or the box “only” can choose"
        ),
        "pass --decimal-mark . or --decimal-mark ,": (
            "pass “.” in the box “decimal-mark” or “,” in the box “decimal-mark”"
        ),
        "name the file's --encoding": "name the file's encoding in the box “encoding”",
        "see `sfr import items`": "see “a catalog” under “It holds”",
        "no column '--map' or --other": "no column '--map' or --other",
    }
    script = "async all => all.map((await import('./static/import-words.js')).inFormWords)"
    assert page.evaluate(script, list(advice)) == list(advice.values())
