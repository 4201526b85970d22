"""Preferences and restrictions on the explorer page."""

from playwright.sync_api import expect

from tests.calls import genres, load_fans, ok, post_events
from tests.processes.browsing import store


def listed(page):
    keys = page.locator("#recommendations .link").evaluate_all("all => all.map(x => x.dataset.key)")
    return {*genres({"item_id": key} for key in keys)}


def test_more_less_and_restrictions_redraw_the_copy_and_can_be_stored_and_undone(
    start_server, page
):
    server = start_server(load_fans)
    ok(post_events(server, [("ann", f"m{k}", "use") for k in range(40) if k % 5 < 2]))
    page.goto(f"{server.base_url}/#user=ann")
    action = page.locator(".cluster", has_text="Action").first
    comedy = page.locator(".cluster", has_text="Comedy").first
    comedy.get_by_role("button", name="More like").click()
    expect(page.locator("#recommendations")).to_contain_text("You asked for more like")
    expect(comedy.get_by_role("button", name="More like")).to_have_attribute("aria-pressed", "true")
    assert listed(page) == {"Action", "Comedy"}
    action.get_by_role("button", name="Less like").click()
    expect(action).to_be_hidden()
    assert listed(page) == {"Comedy"}

    page.get_by_label("Tag or condition").fill("Comdey")
    page.get_by_role("button", name="Restrict", exact=True).click()
    expect(page.locator("#restrict-problem")).to_contain_text("did you mean 'Comedy'?")
    page.get_by_label("Tag or condition").fill("Comedy")
    page.get_by_role("button", name="Restrict", exact=True).click()
    expect(comedy).to_be_hidden()
    assert "Comedy" not in listed(page)
    assert ok(server.get("/users/ann/preferences"))["preferences"] == []

    store(page)
    assert len(ok(server.get("/users/ann/preferences"))["preferences"]) == 2
    assert ok(server.get("/users/ann/restrictions"))["exclude_tag"] == ["Comedy"]
    page.reload()
    for left in (3, 2, 1):
        expect(page.locator("#taste").get_by_role("button", name="Undo")).to_have_count(left)
        page.locator("#taste").get_by_role("button", name="Undo").first.click()
    expect(action).to_be_visible()
    expect(comedy).to_be_visible()
    store(page)
    assert ok(server.get("/users/ann/preferences"))["preferences"] == []
    assert ok(server.get("/users/ann/restrictions"))["exclude_tag"] == []
