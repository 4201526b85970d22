"""Working the explorer page: by keyboard, on a phone, with many ratings, and without losing any."""

from playwright.sync_api import expect

from tests.calls import ok, post_ratings
from tests.processes.browsing import button, open_user, pick, rate


def test_a_rating_is_one_stop_for_the_keyboard_and_no_action_loses_the_focus(start_server, page):
    server = start_server()
    ok(server.put("/scale", json={"low": 0.5, "high": 5}))
    ok(post_ratings(server, [("ann", "m0", 5)]))
    open_user(page, server, "ann")
    press = page.keyboard.press
    for key in ("Tab", "Tab", "Enter"):
        press(key)
    expect(page.locator("#predictions .link").first).to_be_focused()

    page.get_by_label("Search titles").fill("Action 1")
    expect(page.locator("#found li")).to_have_count(4)
    page.locator("#found .link").first.focus()
    for key in ("Tab", "End", "ArrowLeft", "Enter"):
        press(key)
    expect(page.locator("#found [aria-pressed=true]")).to_have_text("4.5")
    expect(page.locator("#loading")).to_be_hidden()
    press("Tab")
    expect(page.locator("#found .link").nth(1)).to_be_focused()

    dismiss = page.locator("#recommendations .dismiss").nth(2)
    label = dismiss.get_attribute("aria-label")
    dismiss.press("Enter")
    expect(dismiss).not_to_have_attribute("aria-label", label)
    expect(dismiss).to_be_focused()

    # Rating it in the dialog takes the item that opened the dialog off the list.
    entry = page.locator("#recommendations .link").first
    title = entry.inner_text()
    entry.press("Enter")
    button(page.locator("#detail"), "5").press("Enter")
    expect(entry).not_to_have_text(title)
    expect(page.locator("#loading")).to_be_hidden()
    expect(button(page.locator("#detail"), "5")).to_be_focused()
    press("Escape")
    expect(entry).to_be_focused()

    button(page, "Store").press("Enter")
    expect(page.locator("#stored")).to_contain_text("Stored 3 changes to user ann.")
    expect(button(page, "OK")).to_be_focused()
    press("Enter")
    expect(page.locator("#explorer :focus")).to_be_visible()

    page.set_viewport_size({"width": 360, "height": 800})
    sizes = page.locator("#found .rate button").evaluate_all(
        "all => all.map(x => [x.offsetWidth, x.offsetHeight, getComputedStyle(x).fontSize])"
    )
    assert len(sizes) == 40
    assert all(min(width, height) >= 44 and font == "15px" for width, height, font in sizes)


def test_all_ratings_can_be_seen_and_none_moves_when_it_is_changed(start_server, page):
    server = start_server()
    ok(post_ratings(server, [("ann", f"x{k}", 5 - k // 50) for k in range(230)]))
    open_user(page, server, "ann")
    page.locator("#rated-title").click()
    titles, first = page.locator("#rated .link"), page.locator("#rated li").first
    before = titles.all_inner_texts()
    for ratings in (230, 229):
        button(first, "1").click()
        expect(page.locator("#changes")).to_be_visible()
        expect(page.locator("#rated-title")).to_have_text(f"{ratings} ratings")
        expect(titles).to_have_text(before)
    seen = {*before}
    for _ in range(4):
        button(page, "Next ratings").click()
        seen |= {*titles.all_inner_texts()}
    assert len(seen) == 230
    expect(button(page, "Previous ratings")).to_be_focused()
    page.get_by_label("Filter the ratings").fill("X-229")
    expect(titles).to_have_text(["Item x229"])


def test_back_keeps_unstored_changes_and_a_reload_asks_first(start_server, page):
    server = start_server()
    open_user(page, server, "u1")
    pick(page, "u0")
    rate(page, "Action 12", 1)
    page.go_back()
    expect(page.locator("#who")).to_have_text("User u1")
    expect(page.locator("#unstored")).to_have_text("User u0 has 1 change, not stored.")
    with page.expect_event("dialog") as asked:
        page.evaluate("setTimeout(() => location.reload())")
    assert asked.value.type == "beforeunload"
    asked.value.dismiss()
    page.locator("#unstored").get_by_role("link").click()
    expect(page.locator("#changes")).to_contain_text("1 change to user u0")
    button(page, "Discard").click()
    assert page.evaluate("dispatchEvent(new Event('beforeunload', {cancelable: true}))")
