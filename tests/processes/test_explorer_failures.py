"""The explorer in real Chromium, with a slow or failing database and with lost answers."""

import re
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from app.settings import Settings
from tests.calls import ok, post_events
from tests.processes.browsing import button, open_user, pick, rate, store
from tests.running import serving_in_a_thread

DAY, START = 86_400, 1_700_000_000
ONE_DATABASE = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


@pytest.fixture
def server(movies):
    """The movies, and Ann, who has rated Action 0 with 5 and Comedy 1 with 2."""
    for item, rating in [("m0", 5), ("m1", 2)]:
        ok(movies.put(f"/users/ann/ratings/{item}", json={"rating": rating, "timestamp": START}))
    with serving_in_a_thread(Settings(write_timeout=60)) as running:
        yield running


def slow(context):
    """The database makes every write wait."""
    return context.writing("everything")


@contextmanager
def failing(context, table):
    """The database fails any transaction at the moment when it writes a row of this table."""
    if context.database.name.startswith("sqlite"):
        start = f"CREATE TRIGGER fail BEFORE INSERT ON {table} BEGIN SELECT RAISE(ABORT, 'no'); END"
        end = "DROP TRIGGER fail"
    else:
        start = f"ALTER TABLE {table} ADD CONSTRAINT fail CHECK (false) NOT VALID"
        end = f"ALTER TABLE {table} DROP CONSTRAINT fail"
    with context.database.connect() as connection:
        connection.exec_driver_sql(start)
        yield
        connection.exec_driver_sql(end)


@contextmanager
def intercepted(page, path, handle):
    page.route(re.compile(path), handle)
    try:
        yield
    finally:
        page.unroute_all()


def lose_the_answer(route):
    assert route.fetch().ok
    route.abort()


def ratings_of(server, user="ann"):
    found = ok(server.get(f"/users/{user}/ratings"))["ratings"]
    return {one["item_id"]: one["rating"] for one in found}


def test_what_is_tried_while_store_waits_remains_a_change(server, context, page):
    open_user(page, server, "ann")
    rate(page, "Action 12", 5)
    rate(page, "Action 0", 3)
    with slow(context):
        button(page, "Store").click()
        expect(page.locator("#changes")).to_contain_text("Storing")
        expect(page.locator("#loading")).to_be_visible()
        expect(button(page, "Store")).to_be_disabled()
        rate(page, "Action 0", 5)
        late = rate(page, "Comedy 13", 1)
    expect(page.locator("#changes")).to_contain_text("2 changes to user ann, not stored")
    expect(late).to_have_attribute("aria-pressed", "true")
    assert ratings_of(server) == {"m0": 3, "m1": 2, "m12": 5}
    store(page)
    assert ratings_of(server) == {"m0": 5, "m1": 2, "m12": 5, "m13": 1}
    assert ok(server.get("/users/ann/ratings/m0"))["timestamp"] == START


def test_a_store_that_fails_halfway_or_loses_its_answer(server, context, page):
    open_user(page, server, "ann")
    page.locator("#recommendations .dismiss").first.click()
    rate(page, "Comedy 1", 2)
    rate(page, "Drama 14", 4)
    with failing(context, "events"):
        button(page, "Store").click()
        expect(page.locator("#changes")).to_contain_text("3 changes to user ann, not confirmed")
    assert ratings_of(server) == {"m0": 5, "m1": 2}

    with intercepted(page, "/changes", lose_the_answer):
        button(page, "Store").click()
        expect(page.locator("#changes")).to_contain_text("not confirmed. No answer came")
    assert ratings_of(server) == {"m0": 5, "m14": 4}
    # Taking the changes back must now reach the database, although they never looked stored.
    rate(page, "Comedy 1", 2)
    rate(page, "Drama 14", 4)
    page.get_by_text("1 event", exact=True).click()
    button(page, re.compile("^Undo")).click()
    store(page)
    assert ratings_of(server) == {"m0": 5, "m1": 2}
    assert ok(server.get("/users/ann/events"))["total"] == 0


@ONE_DATABASE
def test_undo_takes_back_one_purchase_and_an_old_rating_keeps_its_date(server, page):
    ok(server.put("/items/small", json={"title": "Small", "variant_of": "m3"}))
    ok(post_events(server, [("ann", "m3", "use", START + day * DAY) for day in range(3)]))
    ok(post_events(server, [("ann", "small", "use", START + 2 * DAY)]))
    open_user(page, server, "ann")
    rate(page, "Action 0", 3)
    expect(page.locator("#changes")).to_be_visible()
    rate(page, "Action 0", 5)
    expect(page.locator("#changes")).to_be_hidden()
    page.locator("#events-title").click()
    button(page, "Undo Action 3").first.click()
    store(page)
    expect(page.locator("#events .note")).to_have_text(
        [f"chosen, 2023-11-{day}" for day in (16, 15, 14)]
    )
    left = ok(server.get("/users/ann/events"))["events"]
    assert [(one["item_id"], one["occasions"]) for one in left] == [("small", 1), ("m3", 2)]
    assert ok(server.get("/users/ann/ratings/m0"))["timestamp"] == START


def test_an_import_runs_once_and_claims_only_what_is_known(server, context, page):
    page.goto(f"{server.base_url}/#catalog")
    button(page, "Data").click()
    result = page.locator("#upload-result")

    def start_import(user):
        text = f"user,item,rating\n{user},m0,4\n"
        file = {"name": "r.csv", "mimeType": "text/csv", "buffer": text.encode()}
        page.locator("#file").set_input_files(file)
        button(page, "Import").click()

    with slow(context):
        start_import("bob")
        expect(result).to_contain_text("Importing")
        expect(button(page, "Import")).to_be_disabled()
        expect(button(page, "Dry run")).to_be_disabled()
    expect(result).to_contain_text("1 stored")
    with failing(context, "ratings"):
        start_import("eve")
        expect(result).to_contain_text("not confirmed")
    assert server.get("/users/eve/ratings").status_code == 404
    with intercepted(page, "/imports/ratings", lose_the_answer):
        start_import("eve")
        expect(result).to_contain_text("not confirmed. No answer came")
    assert ratings_of(server, "eve") == {"m0": 4}
    start_import("..")
    expect(result).to_contain_text("Nothing was stored")


def test_hide_runs_once_and_claims_only_what_is_known(server, context, page):
    page.goto(f"{server.base_url}/#catalog")
    page.get_by_label("Title or id").fill("Action 12")
    expect(page.locator("#items li")).to_have_count(1)
    hide = button(page.locator("#items"), "Hide Action 12")
    with failing(context, "items"):
        hide.click()
        expect(page.locator("#alert")).to_contain_text("Action 12 may or may not have been hidden")
    assert not ok(server.get("/items/m12"))["hidden"]
    with slow(context):
        hide.click()
        expect(hide).to_be_disabled()
        expect(page.locator("#last-hidden")).to_be_hidden()
    expect(page.locator("#last-hidden")).to_contain_text("Action 12 is hidden")
    assert ok(server.get("/items/m12"))["hidden"]
    with intercepted(page, "/items/m12", lose_the_answer):
        button(page.locator("#last-hidden"), "Show Action 12").click()
        expect(page.locator("#alert")).to_contain_text("may or may not have been shown")
    assert not ok(server.get("/items/m12"))["hidden"]


@ONE_DATABASE
def test_nothing_of_one_user_stands_under_the_name_of_another(server, page):
    open_user(page, server, "ann")
    rate(page, "Action 12", 5)
    parts = [page.locator(x) for x in ("#recommendations", "#found", "#rated-title", "#changes")]
    pick(page, "anm")
    expect(page.locator("#who")).to_have_text("User anm")
    expect(page.locator("#no-results")).to_contain_text("'anm'")
    assert not any(part.is_visible() for part in parts)
    pick(page, "ann")
    expect(page.locator("#changes")).to_contain_text("1 change to user ann")
    expect(parts[0]).to_be_visible()

    held = []
    with intercepted(page, "/predictions", lambda route: held.append(route)):
        with page.expect_request(re.compile("/predictions")):
            pick(page, "u0")
        expect(page.locator("#no-results")).to_contain_text("Loading")
        expect(parts[0]).to_be_hidden()
        held[-1].fulfill(status=503, json={"detail": "the database is not available"})
        expect(page.locator("#no-results")).to_contain_text("The database is not available")
        expect(parts[0]).to_be_hidden()
    button(page, "Try again").click()
    answer = ok(server.get("/users/u0/recommendations"))["recommendations"]
    expect(parts[0].locator(".link")).to_have_text([one["title"] for one in answer])
    expect(parts[0]).to_be_visible()


@ONE_DATABASE
def test_a_cancelled_key_prompt_comes_back(movies, page):
    with serving_in_a_thread(Settings(api_key="right")) as server:
        page.goto(f"{server.base_url}/#catalog")
        button(page, "Cancel").click()
        expect(page.locator("#next-step")).to_contain_text("needs an API key")
        page.get_by_role("link", name="People").click()
        button(page, "Cancel").click()
        button(page, "Enter a key").click()
        page.get_by_label("API key", exact=True).fill("right")
        page.keyboard.press("Enter")
        expect(page.locator("#recommendations li").first).to_be_visible()
        expect(page.locator("#alert")).to_be_hidden()
        expect(page.locator("#next-step")).to_be_hidden()


@ONE_DATABASE
def test_a_mistyped_write_key_leaves_the_read_key(movies, page):
    def enter(key, prompt):
        expect(page.locator("#key-note")).to_contain_text(prompt)
        page.get_by_label("API key", exact=True).fill(key)
        page.keyboard.press("Enter")

    with serving_in_a_thread(Settings(api_key="write", read_api_key="read")) as server:
        page.goto(f"{server.base_url}/#user=u0")
        enter("read", "kept in this tab")
        rate(page, "Action 12", 1)
        button(page, "Store").click()
        enter("wirte", "may only read")
        expect(page.locator("#key-note")).to_contain_text("not right")
        button(page, "Cancel").click()
        expect(page.locator("#changes")).to_contain_text("not stored. This key may only read")
        expect(rate(page, "Comedy 13", 1)).to_have_attribute("aria-pressed", "true")
        button(page, "Store").click()
        enter("write", "may only read")
        expect(page.locator("#stored")).to_contain_text("Stored 2 changes to user u0.")


@ONE_DATABASE
@pytest.mark.parametrize("width", [1280, 360])
def test_a_failure_is_shown_beside_its_button_on_the_page_and_in_a_dialog(server, page, width):
    def fail_at(control):
        with intercepted(page, "/items/m", lambda route: route.abort()):
            control.click()
            expect(page.locator("#alert")).to_be_in_viewport(ratio=1)
        message, pressed = page.locator("#alert").bounding_box(), control.bounding_box()
        below = message["y"] - pressed["y"] - pressed["height"]
        above = pressed["y"] - message["y"] - message["height"]
        assert 0 <= max(below, above) < 20
        button(page, "Dismiss the message").click()
        expect(page.locator("#alert")).to_be_hidden()

    page.set_viewport_size({"width": width, "height": 600})
    page.goto(f"{server.base_url}/#catalog")
    expect(page.locator("#exposure li").first).to_be_visible()
    fail_at(page.locator("#trending").get_by_role("button", name="Hide").last)
    page.locator("#items .link").first.click()
    fail_at(page.locator("#detail .summary").get_by_role("button", name="Hide"))
