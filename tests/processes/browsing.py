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


def rate(page, title, value):
    page.get_by_label("Search titles").fill(title)
    group = page.locator("#found").get_by_role("group", name=f"Rate {title}", exact=True)
    button = group.get_by_role("button", name=str(value))
    button.focus()
    page.keyboard.press("Enter")
    return button


def store(page):
    page.get_by_role("button", name="Store", exact=True).click()
    expect(page.locator("#changes")).to_be_hidden()
