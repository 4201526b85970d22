"""The explorer page in real Chromium."""

import re
from itertools import combinations

import pytest
from playwright.sync_api import expect

from tests.calls import ok, post_events, post_ratings
from tests.files.test_cases import MISREAD
from tests.processes.browsing import load_shop, rate, store
from tests.processes.relays import prefix_proxy
from tests.samples import genre_rows

HOSTILE = '<img src=x onerror="document.title=1">'


@pytest.fixture
def server(start_server):
    return start_server()


def test_a_visitor_rates_by_keyboard_and_sees_everything_change(server, page):
    page.goto(str(server.base_url))
    expect(page.locator("#recommendations")).to_contain_text("Chosen by")
    expect(page.locator("#found li")).to_have_count(8)
    button = rate(page, "Action 12", 5)
    expect(button).to_have_attribute("aria-pressed", "true")
    expect(button).to_be_focused()
    expect(page.locator(".cluster.positive:has(.rated) h3")).to_contain_text("Action 12")
    expect(page.locator("#predictions")).to_contain_text("you rated Action 12 5 of 5")
    expect(page.locator("#recommendations")).to_contain_text("people who chose Action 12")
    rate(page, "Comedy 13", 1)
    expect(page.locator(".negative .nearby .leaf").first).to_contain_text("Comedy")
    assert ok(server.get("/graph"))["pending_changes"] == 0

    page.locator(".positive .nearby .leaf").first.focus()
    page.keyboard.press("Enter")
    expect(page.locator("#detail-title")).to_contain_text("Action")
    for grouping, row in [("By center", "Center: Action 12"), ("By rating", "Action 12, rated 5")]:
        page.get_by_role("button", name=grouping).click()
        expect(page.locator(".waterfall")).to_contain_text(row)
        numbers = page.locator(".waterfall .number").all_inner_texts()
        *steps, result = (float(text.replace("−", "-")) for text in numbers)
        assert len(steps) >= 2
        assert sum(steps) == pytest.approx(result, abs=0.025)
    expect(page.locator(".comparison")).to_contain_text(
        re.compile("Rated neighbors.*SFR.*HCP.*kNN")
    )
    page.keyboard.press("Escape")
    expect(page.locator(".positive .nearby .leaf").first).to_be_focused()


def test_the_first_screen_offers_a_sample_user_whose_centers_are_sized_by_share(server, page):
    page.goto(str(server.base_url))
    page.get_by_role("button", name="See a sample user").click()
    expect(page.locator(".cluster .evidence .leaf").first).to_be_visible()
    answers = {k: ok(server.get(f"/users/u{k}/interest-centers"))["rated"] for k in range(20)}
    user = max(answers, key=lambda k: len(answers[k]))
    page.goto(f"{server.base_url}/#user=u{user}")
    expect(page.locator("#map .center.rated")).to_have_count(len(answers[user]))
    discs = page.eval_on_selector_all(
        "#map .disc", "all => all.map(d => [parseInt(d.textContent), d.offsetWidth])"
    )
    assert discs == sorted(discs, reverse=True)
    assert discs[0][1] > discs[-1][1]
    assert page.locator("#map path").count() == page.locator("#map .leaf").count()


def test_not_interested_shelves_and_similar_items(server, page):
    ok(post_events(server, [("ann", item, "use") for item in ("m0", "m3", "m6")]))
    page.goto(f"{server.base_url}/#user=ann")
    expect(page.locator("#shelves h3").first).to_contain_text("Because you chose Action")
    expect(page.locator("#map .evidence .leaf").first).to_contain_text("chosen")

    shelf = page.locator("#recommendations")
    title = shelf.locator(".link").first.inner_text()
    entry = shelf.get_by_role("button", name=title, exact=True)
    shelf.get_by_role("button", name=f"Not interested in {title}", exact=True).click()
    expect(entry).to_have_count(0)
    store(page)
    assert ok(server.get("/users/ann/events?kind=dismiss"))["events"][0]["title"] == title
    page.get_by_text("4 events").click()
    page.get_by_role("button", name=f"Undo {title}", exact=True).click()
    entry.click()
    expect(page.locator("#similar li").first).to_contain_text(title.split()[0])


def test_half_stars_are_offered_on_a_half_star_scale(server, page):
    ok(server.put("/scale", json={"low": 0.5, "high": 5}))
    page.goto(f"{server.base_url}/#user=u0")
    expect(page.locator("#who")).to_have_text("User u0")
    expect(rate(page, "Action 12", 3.5)).to_have_attribute("aria-pressed", "true")
    store(page)
    assert ok(server.get("/users/u0/ratings/m12"))["rating"] == 3.5


def test_a_stored_user_is_changed_only_when_asked(server, page):
    before, writes = server.get("/exports/ratings").text, []
    rated = ok(server.get("/users/u0/ratings"))["ratings"][0]
    page.on("request", lambda sent: writes.append(sent.method in ("PUT", "DELETE")))
    page.goto(f"{server.base_url}/#user=u0")
    entries = page.locator("#recommendations .link")
    titles = [
        one["title"] for one in ok(server.get("/users/u0/recommendations"))["recommendations"]
    ]
    expect(entries).to_have_text(titles)
    rate(page, titles[0], 1)
    expect(entries.get_by_text(titles[0], exact=True)).to_have_count(0)
    expect(rate(page, rated["title"], int(rated["rating"]))).to_have_attribute(
        "aria-pressed", "false"
    )
    page.get_by_role("link", name="Catalog").click()
    page.get_by_role("link", name="People").click()
    expect(page.locator("#changes")).to_contain_text("2 changes to user u0")
    page.get_by_role("button", name="Discard").click()
    expect(entries).to_have_text(titles)
    assert (server.get("/exports/ratings").text, any(writes)) == (before, False)


@pytest.mark.parametrize("width", [1280, 360])
def test_a_shop_has_a_cart_and_buys_again(start_server, page, width):
    server = start_server(load_shop)
    page.set_viewport_size({"width": width, "height": 800})
    page.goto(f"{server.base_url}/#user=u0")
    expect(page.locator("#again li").first).to_contain_text("You bought this")
    expect(page.locator("#try-title")).to_have_text("Shop for something")
    expect(page.get_by_role("group", name="Rate")).to_have_count(0)
    assert page.locator("#recommendations li").first.bounding_box()["y"] < 650

    page.get_by_label("Search titles").fill("Comedy 13")
    page.locator("#found").get_by_role("button", name="View: Comedy 13").click()
    page.locator("#found").get_by_role("button", name="Add to cart: Comedy 13").click()
    expect(page.locator("#cart-shelf .link").first).to_contain_text("Comedy")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.locator("#cart").get_by_role("button", name="Buy: Comedy 13").click()
    expect(page.locator("#cart-card")).to_be_hidden()
    expect(page.locator("#again")).to_contain_text("Comedy 13")
    assert ok(server.get("/graph"))["pending_changes"] == 0
    store(page)
    latest = ok(server.get("/users/u0/events?limit=3"))["events"]
    assert [(x["item_id"], x["kind"]) for x in latest] == [
        ("m13", x) for x in ("use", "like", "view")
    ]


@pytest.mark.parametrize("width", [1280, 360])
def test_an_operator_finds_an_item_and_hides_it(start_server, page, width):
    server = start_server(load_shop)
    top = ok(server.get("/exposure"))["items"][0]
    ok(server.put("/items/small", json={"title": HOSTILE, "variant_of": "m4"}))
    for position, item in enumerate(("m7", "m4")):
        ok(server.put(f"/items/{item}", json={"series": "Saga", "position": position}))
    page.set_viewport_size({"width": width, "height": 800})
    page.goto(f"{server.base_url}/#catalog")
    exposed = page.locator("#exposure li").first
    expect(exposed).to_contain_text(f"{top['title']}In {top['share']:.0%} of the lists")
    exposed.get_by_role("button", name="Hide").click()
    expect(page.locator("#items-title")).to_have_text("29 items")
    expect(page.locator("#exposure").get_by_text(top["title"], exact=True)).to_have_count(0)
    assert ok(server.get(f"/items/{top['item_id']}"))["hidden"]
    page.locator("#last-hidden").get_by_role("button", name="Show").click()
    expect(page.locator("#items-title")).to_have_text("30 items")

    page.get_by_label("Tags", exact=True).fill("Comedy")
    page.get_by_label("Attributes", exact=True).fill("price<8; prize!=1")
    page.get_by_role("button", name="Search").click()
    expect(page.locator("#items-title")).to_have_text("3 items")
    expect(page.locator("#trending li")).to_have_count(3)
    expect(page.locator("#filter-warnings")).to_contain_text("did you mean 'price'")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.locator("#items").get_by_role("button", name="Comedy 4", exact=True).click()
    bought = ok(server.get("/items/m4/events?kind=use"))["total"]
    expect(page.locator("#detail dl")).to_contain_text(
        re.compile(f"Idm4.*price 4.* {bought} bought")
    )
    expect(page.locator("#variants .link")).to_have_text([HOSTILE])
    expect(page.locator("#series .link")).to_have_text(["Comedy 7", "Comedy 4"])
    expect(page.locator("img")).to_have_count(1)


def test_the_map_has_no_collisions_at_any_width_and_titles_stay_text(server, page):
    ok(post_ratings(server, [("a/b", "m0", 5), ("a/b", "m1", 1), ("a/b", "m2", 5)]))
    ok(server.put("/items/m0", json={"title": HOSTILE, "description": HOSTILE}))
    ok(server.put("/items/m3", json={"title": "W" * 500}))
    backgrounds = set()
    for width, scheme, user in [(1280, "light", "a/b"), (360, "dark", "a/b"), (900, "light", "u0")]:
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(color_scheme=scheme)
        page.goto(str(server.base_url))
        page.get_by_label("User id").fill(user)
        page.keyboard.press("Enter")
        expect(page.locator(".node.rated").first).to_be_visible()
        boxes = page.eval_on_selector_all(".node", "all => all.map(n => n.getBoundingClientRect())")
        assert len(boxes) > 5
        for a, b in combinations(boxes, 2):
            apart = [a["right"] <= b["left"], b["right"] <= a["left"]]
            assert any([*apart, a["bottom"] <= b["top"], b["bottom"] <= a["top"]])
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        if width == 360:
            assert page.locator("#recommendations li").first.bounding_box()["y"] < 650
        backgrounds.add(page.evaluate("getComputedStyle(document.body).backgroundColor"))
        if user == "a/b":
            page.locator(".cluster", has_text=HOSTILE).get_by_title(f"{HOSTILE},").first.click()
            expect(page.locator("#detail-title")).to_have_text(HOSTILE)
            expect(page.locator("#description")).to_have_text(HOSTILE)
            expect(page.locator("img")).to_have_count(1)
    assert len(backgrounds) == 2


def test_from_an_empty_database_behind_a_key_to_a_graph(processes, page):
    server = processes.serve(api_key="right", auto_rebuild=False)
    page.goto(str(server.base_url))
    for key, prompt in [("wrong", "kept in this tab"), ("right", "not right")]:
        expect(page.locator("#key-note")).to_contain_text(prompt)
        page.get_by_label("API key", exact=True).fill(key)
        page.keyboard.press("Enter")
    expect(page.locator("#next-step")).to_contain_text("no ratings or events yet")
    page.get_by_role("button", name="Import a file").click()

    text = "".join(f"{user},{item},{2 * rating}\n" for user, item, rating in genre_rows())
    page.locator("#file").set_input_files(
        {"name": "r.csv", "mimeType": "text/csv", "buffer": text.encode()}
    )
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.locator("#upload-result")).to_contain_text("“1:10” in the box “scale”")
    expect(page.locator(".faults li").first).to_contain_text("line")
    page.get_by_label("scale", exact=True).fill("1:10")
    page.get_by_role("button", name="Dry run").click()
    expect(page.locator("#upload-result")).to_contain_text("Dry run")
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.locator("#upload-result")).to_contain_text(f"{len(genre_rows()):,} stored")
    expect(page.locator("#next-step")).to_contain_text("not built yet")
    page.get_by_role("button", name="Rebuild now").click()
    expect(page.locator("#graph-facts")).to_contain_text("version 1")
    expect(page.locator("#next-step")).to_be_hidden()


def test_a_chosen_file_shows_its_kind_and_plan_before_anything_is_stored(processes, page):
    server = processes.serve(auto_rebuild=False)
    page.goto(str(server.base_url))
    page.get_by_role("button", name="Import a file").click()
    plan, result = page.locator("#upload-plan"), page.locator("#upload-result")

    def choose(name):
        page.locator("#file").set_input_files(MISREAD / name)

    choose("customers.csv")
    expect(plan).to_contain_text("people")
    choose("magento_products.csv")
    expect(plan).to_contain_text("item=sku")
    expect(page.locator("#kind")).to_have_value("items")
    page.locator("#kind").select_option("ratings")
    expect(plan).to_contain_text("holds a catalog, not ratings")
    assert ok(server.get("/items"))["total"] == 0

    page.reload()
    page.get_by_role("button", name="Import a file").click()
    choose("four_unknown_kinds.csv")
    expect(page.locator("#kind")).to_have_value("events")
    page.get_by_role("button", name="Import", exact=True).click()
    expect(result).to_contain_text("=KIND")
    names = re.findall(r"“([^=“]+)=KIND” in the box “map”", result.inner_text())
    expect(page.locator("#data")).not_to_contain_text("--")
    page.get_by_label("map", exact=True).fill("\n".join(f"{name}=use" for name in names))
    page.get_by_role("button", name="Import", exact=True).click()
    expect(result).to_contain_text("Imported")
    expect(result).to_contain_text(f"{names[3]}=use")
    expect(page.locator("#data")).not_to_contain_text("--")


def test_the_api_documentation_renders(server, page):
    page.goto(f"{server.base_url}/docs")
    expect(page.get_by_text("List Interest Centers").first).to_be_visible()


@pytest.mark.parametrize(
    ("strips", "tells", "slash"), [(True, False, "/"), (True, True, ""), (False, True, "")]
)
def test_both_pages_work_under_a_proxys_prefix(server, page, strips, tells, slash):
    with prefix_proxy(server.port, "/shop/recs", strips=strips, tells=tells) as address:
        page.goto(address + slash)
        rate(page, "Action 12", 5)
        expect(page.locator(".cluster h3")).to_contain_text("Action 12")
        page.get_by_role("link", name="API").click()
        page.get_by_text("Get Scale").click()
        page.get_by_role("button", name="Try it out").click()
        page.get_by_role("button", name="Execute").click()
        expect(page.locator(".request-url")).to_contain_text(f"{address}/scale")
        expect(page.locator(".live-responses-table")).to_contain_text('"high": 5')
