"""A whole page from the built-in shelves."""

import pytest

from app.core.profiles.default import DefaultProfile
from tests.calls import genres, ids, ok, post_events, rebuild, refused, rows_of_page, visitor

BASIC = ("item_id", "title", "rating", "score", "reason")


def test_the_default_page_has_no_item_twice_and_takes_one_solve(fans, monkeypatch):
    solves, recover = [], DefaultProfile.recover
    monkeypatch.setattr(
        DefaultProfile, "recover", lambda *given: solves.append(1) or recover(*given)
    )
    for user in range(20):
        rows = rows_of_page(fans, f"u{user}")
        assert [*dict.fromkeys(row["name"] for row in rows)] == [
            "recommendations",
            "interests",
            "trending",
        ]
        listed = [item for row in rows for item in ids(row["items"])]
        rated = ids(ok(fans.get(f"/users/u{user}/ratings"))["ratings"])
        assert len({*listed} - {*rated}) == len(listed)
        assert len(rows[0]["items"]) == len(rows[-1]["items"]) == 10
    assert len(solves) == 20


@pytest.mark.parametrize(
    ("shelf", "route"),
    [
        ("recommendations", "recommendations?"),
        ("predictions", "predictions?"),
        ("again", "recommendations?repeats=only"),
        ("similar&item=m0&item=m1", "recommendations?like=m0&like=m1"),
    ],
)
def test_a_source_lists_as_its_route_does(fans, shelf, route):
    (row,) = rows_of_page(fans, "u0", f"shelf={shelf}&where=age>3")
    expected = ok(fans.get(f"/users/u0/{route}&view=basic&where=age>3"))[route.partition("?")[0]]
    assert len(expected) == 10
    for entry, basic in zip(row["items"], expected, strict=True):
        assert {name: entry[name] for name in BASIC} == pytest.approx(basic, abs=2e-4)
        assert entry["reasons"]


def test_someone_unknown_gets_a_visitors_page_and_trending_as_on_its_route(fans):
    assert rows_of_page(fans, "nobody") == ok(fans.post("/page", json={}))["shelves"]
    (row,) = rows_of_page(fans, "nobody", "shelf=trending&tag=Drama")
    expected = ok(fans.get("/trending?tag=Drama"))["trending"]
    assert [(x["item_id"], x["reason"]) for x in row["items"]] == [
        (x["item_id"], x["reason"]) for x in expected
    ]
    ok(post_events(fans, [("ann", expected[0]["item_id"], "dismiss")]))
    assert (
        rows_of_page(fans, "ann", "shelf=trending&tag=Drama")[0]["items"][0]["item_id"]
        == expected[1]["item_id"]
    )


@pytest.mark.parametrize(("kind", "code"), [("use", "chosen"), ("view", "viewed")])
def test_each_interest_gets_a_row_on_its_own_subject(fans, kind, code):
    ok(post_events(fans, [("ann", f"m{k}", kind) for k in range(40) if k % 5 < 2]))
    rows = rows_of_page(fans, "ann", "shelf=interests")
    assert len(rows) == 4
    assert {*genres(row["center"] for row in rows)} == {"Action", "Comedy"}
    for row in rows:
        assert genres(row["items"]) == 6 * genres([row["center"]])
        assert (row["heading_code"], row["center"]["title"] in row["heading"]) == (code, True)


def test_rows_follow_the_centers_and_the_preferences(fans):
    body = visitor(**{f"m{k}": 5 if k % 5 < 2 else 1 for k in range(40) if k % 5 < 3})
    answer = ok(fans.post("/interest-centers?polarity=positive", json=body))
    centers = sorted(answer["rated"] + answer["discovered"], key=lambda one: -one["share"])
    rows = ok(fans.post("/page?shelf=interests", json=body))["shelves"]
    assert ids(row["center"] for row in rows)[: len(centers)] == ids(centers)
    body["preferences"] = [{"item_id": "m0", "want": "less"}, {"item_id": "m4", "want": "more"}]
    rows = ok(fans.post("/page?shelf=interests", json=body))["shelves"]
    assert {*genres(entry for row in rows for entry in row["items"])} == {"Comedy", "Western"}
    assert "More like Film <4>, as you asked" in [row["heading"] for row in rows]


def test_together_goes_by_behaviour_and_similar_finds_alternatives(api, context):
    titles = [f"s{k},Spaghetti no. {k},pasta" for k in range(12)] + ["sauce,Tomato sauce,jar"]
    ok(api.post("/imports/items", content="\n".join(["id,title,tags", *titles, "soap,Soap,care"])))
    baskets = [(f"u{k}", item, "use") for k in range(4) for item in ("s0", "sauce")]
    ok(post_events(api, [*baskets, ("bo", "soap", "use"), ("cy", "s1", "use")]))
    rebuild(context)
    together, similar = rows_of_page(api, "ann", "shelf=together&shelf=similar&item=s0")
    assert [one["reason"] for one in together["items"]] == [
        "Often chosen by people who chose Spaghetti no. 0."
    ]
    assert ids(together["items"]) == ["sauce"]
    assert [one["title"][:9] for one in similar["items"]] == ["Spaghetti"] * 10


def test_what_is_wrong_with_a_request_is_named(fans):
    def warned(query):
        answer = ok(fans.get(f"/users/u0/page?{query}"))
        return [(one["code"], one["name"]) for one in answer["warnings"]]

    assert warned("shelf=gone&shelf=together&shelf=similar") == [
        ("unknown_shelf", "gone"),
        ("no_item", "together"),
        ("no_item", "similar"),
    ]
    assert warned("shelf=similar&item=x&tag=y") == [("unknown_item", "x"), ("unknown_tag", "y")]
    assert "no shelf 'gone'" in refused(fans.get("/users/u0/page?shelf=gone"), 404)
    refused(fans.get("/users/u0/page?" + "shelf=a&" * 21), 422)


def test_the_read_key_gets_a_page_and_changes_no_shelf(start_api):
    api, key = start_api(api_key="full", read_api_key="read"), {"X-API-Key": "read"}
    ok(api.post("/page", json={"shelves": {"trending": {"source": "again"}}}, headers=key))
    refused(api.put("/shelves/home", json={"source": "again"}, headers=key), 403)
    refused(api.patch("/items/a", json={}, headers=key), 403)
