"""Data and steps that the tests of the explorer share."""

from playwright.sync_api import expect

from tests.calls import load_titles, ok, post_events, rebuild
from tests.samples import genre_events


def load_shop(api, context):
    ok(post_events(api, [(*row, 1.7e9) for row in genre_events()]))
    load_titles(api)
    prices = "id,price\n" + "".join(f"m{k},{k}\n" for k in range(30))
    ok(api.post("/imports/items?attributes=price", content=prices))
    rebuild(context)


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def open_user(page, server, user):
    page.goto(f"{server.base_url}/#user={user}")
    expect(page.locator("#recommendations li").first).to_be_visible()


def pick(page, user):
    page.get_by_label("User id").fill(user)
    page.keyboard.press("Enter")


def rate(page, title, value):
    page.get_by_label("Search titles").fill(title)
    group = page.locator("#found").get_by_role("group", name=f"Rate {title}", exact=True)
    choice = group.get_by_role("button", name=str(value))
    choice.focus()
    page.keyboard.press("Enter")
    return choice


def store(page):
    button(page, "Store").click()
    expect(page.locator("#changes")).to_be_hidden()
    expect(page.locator("#stored")).to_contain_text("Stored")
