"""More and less of an interest."""

import pytest

from app.core import PaperConfig
from app.core.recovery import estimate
from tests.calls import genres, ids, ok, post_events, post_ratings, rebuild, refused, rows_of_page

ACTION, COMEDY, DRAMA = ([f"m{k}" for k in range(genre, 40, 5)] for genre in range(3))
ROUTES = ("recommendations", "predictions", "interest-centers")


@pytest.fixture(params=["ratings", "events"])
def ann(request, fans):
    """Ann likes Action and Comedy. With ratings, she also dislikes Drama."""
    if request.param == "events":
        ok(post_events(fans, [("ann", one, "use") for one in ACTION + COMEDY]))
    else:
        rated = [(one, 5) for one in ACTION + COMEDY] + [(one, 1) for one in DRAMA]
        ok(post_ratings(fans, [("ann", *pair) for pair in rated]))
    return fans


def prefer(api, item, want, user="ann", **more):
    return ok(api.put(f"/users/{user}/preferences/{item}", json={"want": want, **more}))


def top(api, query="", route="recommendations"):
    return ok(api.get(f"/users/ann/{route}?{query}"))[route]


def centers(api, polarity):
    answer = ok(api.get(f"/users/ann/interest-centers?polarity={polarity}"))
    return answer["rated"] + answer["discovered"]


def everything(api):
    return [ok(api.get(f"/users/ann/{route}")) for route in ROUTES]


@pytest.mark.parametrize("small_catalog", [0, estimate.SMALL_CATALOG])
def test_less_takes_an_interest_out_of_the_centers_and_the_lists(ann, monkeypatch, small_catalog):
    monkeypatch.setattr(estimate, "SMALL_CATALOG", small_catalog)
    negative = ids(centers(ann, "negative"))
    center = next(one for one in centers(ann, "positive") if genres([one]) == ["Action"])
    assert "Action" in genres(top(ann))
    prefer(ann, center["item_id"], "less")
    assert {*genres(centers(ann, "positive"))} == {"Comedy"}
    assert ids(centers(ann, "negative")) == negative
    assert genres(top(ann)) == ["Comedy"] * 10
    assert "Action" not in genres(top(ann, route="predictions"))
    assert "Action" not in genres(top(ann, "repeats=only&limit=5"))
    for entry in top(ann, "limit=30"):
        assert "Action" not in genres(entry["picked_with"] + entry["picked_with_events"])


def test_what_less_lowers_says_so_in_a_part_and_a_reason(ann):
    prefer(ann, "m0", "less")
    entry = top(ann, "tag=Action")[0]
    parts = entry["score_parts"]
    assert parts["preference"] < 0
    assert parts.pop("liking") * sum(parts.values()) == pytest.approx(entry["score"], abs=1e-7)
    assert entry["reason"].endswith("It comes lower, because you asked for less like Film <0>.")


@pytest.mark.parametrize("small_catalog", [0, estimate.SMALL_CATALOG])
def test_more_raises_an_interests_share_and_leaves_room(ann, monkeypatch, small_catalog):
    monkeypatch.setattr(estimate, "SMALL_CATALOG", small_catalog)
    before = genres(top(ann))
    genre = min(("Action", "Comedy"), key=before.count)
    center = next(one for one in centers(ann, "positive") if genres([one]) == [genre])
    prefer(ann, center["item_id"], "more")
    entries = top(ann)
    assert max(1.5 * before.count(genre), 2) <= genres(entries).count(genre) < 10
    assert not {*ids(entries)} & {*ACTION, *COMEDY}
    for entry, its_genre in zip(entries, genres(entries), strict=True):
        parts, is_lifted = entry["score_parts"], its_genre == genre
        assert (parts["preference"] > 0) == is_lifted
        assert entry["reason"].startswith(f"You asked for more like {center['title']}") == is_lifted
        assert parts.pop("liking") * sum(parts.values()) == pytest.approx(entry["score"], abs=1e-7)
    shown = {one["item_id"]: one["preference"] for one in centers(ann, "positive")}
    expected = {"item_id": center["item_id"], "title": center["title"], "want": "more"}
    assert shown[center["item_id"]] == expected
    assert None in shown.values()


def test_more_of_something_that_the_history_does_not_lead_to(ann):
    assert "Western" not in genres(top(ann))
    prefer(ann, "m4", "more")
    prefer(ann, "m3", "more")
    found = genres(top(ann))
    assert (found.count("Western"), found.count("Horror")) == (2, 2)


def test_any_number_of_more_leave_a_place_for_other_interests(ann):
    for count in (2, 3, 4, 7, 30):
        items = [f"m{k}" for k in range(40, 150) if k % 5 != 1][:count]
        body = {"copy_of": "ann", "preferences": [{"item_id": x, "want": "more"} for x in items]}
        entries = ok(ann.post("/recommendations", json=body))["recommendations"]
        assert "Comedy" in genres(entries)


def test_more_prefers_the_near_items_that_share_its_tags(ann):
    for item in ("m4", "m74", "m149"):
        ok(ann.put(f"/items/{item}", json={"tags": ["Musical"]}))
    ok(post_events(ann, [("ann", "m4", "dismiss")]))
    prefer(ann, "m4", "more")
    assert {one["item_id"] for one in top(ann) if one["score_parts"]["preference"]} == {
        "m74",
        "m149",
    }


def test_a_preference_changes_no_rating_and_is_undone_exactly(ann):
    named = "&".join(f"item=m{k}" for k in range(0, 150, 7))
    before, predicted = everything(ann), top(ann, named, "predictions")
    changes = ok(ann.get("/graph"))["pending_changes"]
    prefer(ann, "m0", "less")
    prefer(ann, "m4", "more")
    assert everything(ann) != before
    assert top(ann, named, "predictions") == predicted
    assert ok(ann.get("/graph"))["pending_changes"] == changes
    for item in ("m0", "m4"):
        ok(ann.delete(f"/users/ann/preferences/{item}"))
    assert everything(ann) == before
    assert "no preference on the item 'm0'" in refused(ann.delete("/users/ann/preferences/m0"), 404)


def test_a_visitor_and_a_copy_get_what_the_stored_user_would(ann):
    wishes = [{"item_id": "m0", "want": "less"}, {"item_id": "m4", "want": "more"}]

    def asked(**body):
        return ok(ann.post("/recommendations", json={"copy_of": "ann", **body}))["recommendations"]

    plain, tried = top(ann), asked(preferences=wishes)
    assert ok(ann.post("/users/ann/changes", json={"preferences": wishes}))["preferences"] == 2
    assert top(ann) == tried == asked() != plain
    without = [{"item_id": one["item_id"], "kind": "preference"} for one in wishes]
    assert asked(without=without) == plain
    assert ok(ann.post("/users/ann/changes", json={"without": without}))["removed"] == 2
    assert top(ann) == plain


def test_a_preference_alone_makes_a_user_with_a_list(fans):
    prefer(fans, "m4", "more")
    assert genres(top(fans)).count("Western") >= 2
    answer = ok(
        fans.post("/recommendations", json={"preferences": [{"item_id": 7, "want": "less"}]})
    )
    assert [(one["code"], one["name"]) for one in answer["warnings"]] == [("unknown_item", "7")]


def test_a_preference_on_a_variant_or_a_new_item_counts(ann):
    ok(ann.put("/items/m0-dvd", json={"variant_of": "m0"}))
    ok(ann.put("/items/gift", json={"title": "A gift", "tags": ["Comedy"]}))
    for item, genre in (("m0-dvd", "Action"), ("gift", "Comedy")):
        prefer(ann, item, "less")
        assert genre not in genres(top(ann, "exclude=gift"))
        ok(ann.delete(f"/users/ann/preferences/{item}"))


def test_preferences_are_listed_replaced_merged_and_erased(fans):
    prefer(fans, "m0", "more", timestamp=1)
    prefer(fans, "m0", "less", timestamp=2e8)
    prefer(fans, "m1", "less", timestamp=3e8)
    for item, moment in (("m0", 4e8), ("m1", 1e8), ("m2", 5e8)):
        prefer(fans, item, "more", user="cookie", timestamp=moment)

    def listed(user):
        found = ok(fans.get(f"/users/{user}/preferences"))["preferences"]
        return [(one["title"], one["want"]) for one in found]

    assert listed("ann") == [("Film <1>", "less"), ("Film <0>", "less")]
    assert ok(fans.post("/users/ann/merge", json={"from_user_id": "cookie"}))["preferences"] == 2
    assert listed("cookie") == []
    ok(fans.delete("/items/m2"))
    assert listed("ann") == [("Film <0>", "more"), ("Film <1>", "less")]
    ok(fans.delete("/users/ann"))
    assert listed("ann") == []
    refused(fans.get("/users/ann/recommendations"), 404)


def test_a_wrong_preference_or_one_too_many_is_refused(fans):
    assert "'more' or 'less'" in fans.put("/users/ann/preferences/m0", json={"want": "no"}).text
    assert "no item 'x'" in refused(
        fans.put("/users/ann/preferences/x", json={"want": "more"}), 404
    )
    full = [{"item_id": f"m{k}", "want": "more"} for k in range(100)]
    ok(fans.post("/users/ann/changes", json={"preferences": full}))
    prefer(fans, "m0", "less")
    prefer(fans, "m100", "less", user="cookie")
    one_more = {"copy_of": "ann", "preferences": [{"item_id": "m100", "want": "less"}]}
    for answer in (
        fans.put("/users/ann/preferences/m100", json={"want": "less"}),
        fans.post("/users/ann/merge", json={"from_user_id": "cookie"}),
        fans.post("/recommendations", json=one_more),
        fans.post("/imports/preferences", content="user_id,item_id,want\nann,m100,less"),
    ):
        assert "101 preferences; the limit is 100" in refused(answer, 422)
    assert len(ok(fans.get("/users/ann/preferences"))["preferences"]) == 100
    assert len(ok(fans.get("/users/cookie/preferences"))["preferences"]) == 1
    assert len(top(fans)) == 10


def test_they_work_in_the_paper_profile_too(ann, context):
    rebuild(context, PaperConfig())
    prefer(ann, "m0", "less")
    prefer(ann, "m4", "more")
    found = genres(top(ann))
    assert ("Action" in found, "Western" in found) == (False, True)
    assert "m0" not in ids(centers(ann, "positive"))
    assert len(rows_of_page(ann, "ann")) >= 3
