"""Similar users, the users for an item, and a group's list on the explorer page."""

from playwright.sync_api import expect

from tests.calls import load_fans, ok, post_ratings, visitor
from tests.processes.browsing import button, open_user, rate

HOSTILE = "<img src=x>&group=a/b"


def expect_users(rows, entries):
    assert entries
    expect(rows.locator(".link")).to_have_text([f"User {one['user_id']}" for one in entries])
    expect(rows.locator("p.note")).to_have_text([one["reason"] for one in entries])


def test_a_visitor_opens_a_similar_user_and_comes_back_to_their_own_ratings(start_server, page):
    server = start_server()
    page.goto(str(server.base_url))
    listed = page.locator("#similar-users")
    expect(listed).to_contain_text("Nobody yet")
    rate(page, "Action 12", 5)
    similar = ok(server.post("/similar?limit=6", json=visitor(m12=5)))["similar"]
    expect_users(listed, similar)

    listed.get_by_role("link").first.click()
    user = similar[0]["user_id"]
    expect(page.locator("#who")).to_have_text(f"User {user}")
    expect(page.locator("#who")).to_be_focused()
    theirs = ok(server.get(f"/users/{user}/similar?limit=6"))["similar"]
    expect_users(listed, theirs)
    listed.get_by_role("link", name="Choose together").first.click()
    members = [f"User {user}", f"User {theirs[0]['user_id']}"]
    expect(page.locator("#members .link")).to_have_text(members)
    page.go_back()
    page.go_back()
    expect(page.locator("#who")).to_have_text("A visitor")
    expect(page.locator("#rated-title")).to_have_text("1 rating")
    button(page, "New visitor").click()
    expect(page.locator("#rated-title")).to_have_text("0 ratings")


def test_a_group_is_put_together_and_an_item_of_its_list_names_its_users(start_server, page):
    server = start_server(load_fans)
    ok(post_ratings(server, [(HOSTILE, f"m{k}", 5) for k in (0, 5, 10)]))
    open_user(page, server, "u0")
    page.get_by_role("link", name="Group").click()

    def add(user):
        page.get_by_label("New member").fill(user)
        page.keyboard.press("Enter")

    add("nobody")
    expect(page.locator("#alert")).to_contain_text("'nobody'")
    for number, user in enumerate(["u0", HOSTILE], 1):
        add(user)
        expect(page.locator("#members li")).to_have_count(number)
    query = {"user": ["u0", HOSTILE], "series": "next"}
    entries = ok(server.get("/groups/recommendations", params=query))["recommendations"]
    page.reload()
    expect(page.locator("#group-list h3")).to_have_text([one["title"] for one in entries])
    first = page.locator("#group-list > li").first
    expect_users(first.locator(".members"), entries[0]["members"])
    ratings = [f"≈{one['rating']:.1f}" for one in entries[0]["members"]]
    expect(first.locator(".badge")).to_have_text(ratings)
    expect(page.locator("img")).to_have_count(1)
    button(page, f"Remove user {HOSTILE}").click()
    expect(first.locator(".members li")).to_have_count(1)

    item = first.locator("h3 .link").get_attribute("data-key")
    first.locator("h3 .link").click()
    users = ok(server.get(f"/items/{item}/recommended-users?limit=6"))["users"]
    expect_users(page.locator("#item-users"), users)
    page.locator("#item-users").get_by_role("link").first.click()
    expect(page.locator("#detail")).to_be_hidden()
    expect(page.locator("#who")).to_have_text(f"User {users[0]['user_id']}")

    # Ten who like different genres have nothing in common.
    page.goto(f"{server.base_url}/#" + "&".join(f"group=u{k}" for k in range(10)))
    expect(page.locator("#members li")).to_have_count(10)
    expect(page.locator("#group-notes")).to_contain_text("Nothing is left that suits all of them")
    add("u10")
    expect(page.locator("#alert")).to_contain_text("at most 10 members")
