"""The explorer page in real Chromium."""

import os
import re
import shutil
from itertools import combinations

import pytest
from playwright.sync_api import expect, sync_playwright

from app.service.context import open_context
from app.settings import Settings
from tests.calls import load_genres, ok, post_events, post_ratings
from tests.processes.relays import prefix_proxy
from tests.running import Processes
from tests.samples import genre_rows

HOSTILE = '<img src=x onerror="document.title=1">'
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    names = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        assert not os.environ.get("CI"), "CI must run the browser tests"
        pytest.skip("the browser tests need Chromium on the PATH, or named in CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"])


@pytest.fixture
def page(browser):
    """Fails the test on a script error or a breach of the Content-Security-Policy."""
    page, errors = browser.new_page(viewport={"width": 1280, "height": 900}), []
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("console", lambda line: "Security Policy" in line.text and errors.append(line.text))
    yield page
    page.close()
    assert errors == []


def serve_genres(processes, folder):
    url = f"sqlite:///{folder}/genres.db"
    server = processes.serve("--no-worker", database_url=url, cache_dir=folder)
    with open_context(Settings(database_url=url)) as context:
        load_genres(server, context)
    return server


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """Shared by the tests that store nothing."""
    folder = tmp_path_factory.mktemp("server")
    processes = Processes(folder)
    try:
        yield serve_genres(processes, folder)
    finally:
        processes.end_all()


def rate(page, title, value):
    page.get_by_label("Search titles").fill(title)
    group = page.locator("#found").get_by_role("group", name=f"Rate {title}", exact=True)
    button = group.get_by_role("button", name=str(value))
    button.focus()
    page.keyboard.press("Enter")
    return button


def test_a_visitor_rates_by_keyboard_and_sees_everything_change(server, page):
    page.goto(str(server.base_url))
    expect(page.locator("#recommendations")).to_contain_text("Popular.")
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


def test_not_interested_shelves_and_similar_items(processes, tmp_path, page):
    server = serve_genres(processes, tmp_path)
    ok(post_events(server, [("ann", item, "use") for item in ("m0", "m3", "m6")]))
    page.goto(f"{server.base_url}/#user=ann")
    expect(page.locator("#shelves h3").first).to_contain_text("More like Action")
    expect(page.locator("#map .evidence .leaf").first).to_contain_text("chosen")

    shelf = page.locator("#recommendations")
    title = shelf.locator(".link").first.inner_text()
    entry = shelf.get_by_role("button", name=title, exact=True)
    shelf.get_by_role("button", name=f"Not interested in {title}", exact=True).click()
    expect(entry).to_have_count(0)
    assert ok(server.get("/users/ann/events?kind=dismiss"))["events"][0]["title"] == title
    page.get_by_text("4 events").click()
    page.get_by_role("button", name=f"Undo {title}", exact=True).click()
    entry.click()
    expect(page.locator("#similar li").first).to_contain_text(title.split()[0])


def test_half_stars_are_offered_on_a_half_star_scale(processes, tmp_path, page):
    server = serve_genres(processes, tmp_path)
    ok(server.put("/scale", json={"low": 0.5, "high": 5}))
    page.goto(f"{server.base_url}/#user=u0")
    expect(page.locator("#who")).to_have_text("User u0")
    expect(rate(page, "Action 12", 3.5)).to_have_attribute("aria-pressed", "true")
    assert ok(server.get("/users/u0/ratings/m12"))["rating"] == 3.5


def test_the_map_has_no_collisions_at_any_width_and_titles_stay_text(processes, tmp_path, page):
    server = serve_genres(processes, tmp_path)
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
    expect(page.locator("#next-step")).to_contain_text("no ratings yet")
    page.get_by_role("button", name="Import a file").click()

    text = "".join(f"{user},{item},{2 * rating}\n" for user, item, rating in genre_rows())
    page.locator("#file").set_input_files(
        {"name": "r.csv", "mimeType": "text/csv", "buffer": text.encode()}
    )
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.locator("#upload-result")).to_contain_text("--scale=1:10")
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
