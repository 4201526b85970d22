"""Editing a shelf on the explorer page."""

from playwright.sync_api import expect

from tests.calls import load_fans, ok, post_events

HOSTILE = "<img src=x>"


def test_a_shelf_is_previewed_saved_edited_and_deleted(start_server, page):
    server = start_server(load_fans)
    ok(post_events(server, [("ann", f"m{k}", "use") for k in range(0, 40, 5)]))
    page.goto(f"{server.base_url}/#shelves")
    preview, form = page.locator("#preview"), page.locator("#shelf-form")
    expect(preview).to_contain_text("Chosen by")
    page.get_by_label("For the user").fill("nobody")
    expect(preview).to_contain_text("has no ratings or events")
    page.get_by_label("For the user").fill("ann")
    expect(preview).to_contain_text("people who chose")

    form.get_by_label("Name").fill("recommendations")
    form.get_by_label("Entries").fill("4")
    form.get_by_label("Attributes to show").fill("price")
    form.get_by_role("button", name="Add a pin").click()
    form.get_by_label("Item id").fill("m4")
    form.get_by_label("Position").fill("5")
    expect(preview).to_contain_text("position is 5, but the limit is 4")
    form.get_by_role("button", name="Save").click()
    expect(page.locator("#shelf-status")).to_contain_text("Not saved. ")
    form.get_by_label("Position").fill("2")
    form.get_by_role("button", name="Add a boost").click()
    boost = form.get_by_role("group", name="Boost")
    boost.get_by_label("Factor").fill("2")
    boost.get_by_label("With every tag").fill(HOSTILE)
    expect(preview).to_contain_text(f"no item has the tag '{HOSTILE}'")
    boost.get_by_role("button", name="Remove rule").click()
    expect(preview).not_to_contain_text("no item has")
    expect(preview.locator("li").nth(1)).to_have_text("Film <4>pinnedIt is featured here.price 4")
    assert ok(server.get("/shelves"))["shelves"] == []

    form.get_by_role("button", name="Save").click()
    expect(page.locator("#shelf-status")).to_have_text("The shelf recommendations is saved.")
    page.goto(f"{server.base_url}/#user=ann")
    expect(page.locator("#recommendations li")).to_have_count(4)
    expect(page.locator("#recommendations li").nth(1)).to_contain_text("pinned")
    page.get_by_role("link", name="Shelves").click()
    page.once("dialog", lambda dialog: dialog.accept())
    form.get_by_role("button", name="Delete").click()
    expect(page.locator("#stored-shelves")).to_have_text("None yet.")


def test_saving_a_shelf_unchanged_changes_nothing(start_server, page):
    server = start_server()
    shelf = {
        "source": "again",
        "repeat_kind": ["use"],
        "series": "next",
        "control": 0.1,
        "exclude_tag": ["a; b"],
        "cap": [{"attribute": "brand", "max": 2, "from": "2027-01-01T10:00+01:00"}],
        "promote": [{"where": ["a=1", "b=2"], "share": 0.25}],
    }
    saved = ok(server.put(f"/shelves/{HOSTILE}", json=shelf))
    page.goto(f"{server.base_url}/#shelves")
    page.get_by_role("button", name=HOSTILE).click()
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#shelf-status")).to_contain_text("is saved")
    assert ok(server.get("/shelves"))["shelves"] == [saved]
