"""Views, likes, uses and dismissals: how they are kept, and what they do to the answers."""

import re

import pytest

from tests.calls import ids, load_titles, ok, post_events, post_ratings, rebuild, refused, visitor
from tests.files.test_cases import SHOPS
from tests.samples import genre_events


@pytest.fixture
def shop(api, context):
    """A database with events, and not one rating."""
    ok(post_events(api, genre_events()))
    load_titles(api)
    rebuild(context)
    return api


def acting(**kinds):
    return {"events": [{"item_id": item, "kind": kind} for item, kind in kinds.items()]}


def shelf(api, body, query="limit=99"):
    return ok(api.post(f"/recommendations?{query}", json=body))["recommendations"]


def stored(api, user="ann", query=""):
    page = ok(api.get(f"/users/{user}/events?{query}"))
    return [(one["item_id"], one["kind"], one["timestamp"]) for one in page["events"]]


def test_a_retry_changes_nothing_and_a_repeat_keeps_the_latest_time(api):
    rows = [("ann", "a", "view", 30), ("ann", "a", "view", 10), ("ann", "a", "use", 20)]
    for batch in (rows, rows, rows[1:]):
        assert ok(post_events(api, batch))["stored"] == 2
        assert stored(api) == [("a", "view", 30), ("a", "use", 20)]
    assert stored(api, query="kind=use") == [("a", "use", 20)]
    assert ok(api.get("/users"))["users"] == [
        {"user_id": "ann", "rating_count": 0, "event_count": 2}
    ]
    assert ok(api.get("/users/ann/ratings"))["ratings"] == []


def test_a_batch_is_stored_whole_or_not_at_all(start_api):
    api = start_api(max_ratings_per_user=2)
    assert "events.1.kind" in refused(
        post_events(api, [("bo", "a", "view"), ("ann", "a", "buy")]), 422
    )
    too_many = [("bo", "a", "view"), *(("ann", item, "view") for item in "abc")]
    assert "3 events" in refused(post_events(api, too_many), 422)
    assert ok(api.get("/users"))["total"] == ok(api.get("/items"))["total"] == 0
    refused(api.post("/recommendations", json=acting(a="view", b="view", c="view")), 422)


def test_events_go_with_their_pair_their_item_and_their_user(api):
    ok(post_events(api, [("ann", item, kind, 1) for item in "abc" for kind in ("view", "like")]))
    ok(api.delete("/users/ann/events/a?kind=like"))
    refused(api.delete("/users/ann/events/a?kind=like"), 404)
    ok(api.delete("/users/ann/events/b"))
    ok(api.delete("/items/c"))
    assert stored(api) == [("a", "view", 1)]
    ok(api.delete("/users/ann"))
    refused(api.get("/users/ann/events"), 404)


@pytest.mark.parametrize("format", ["csv", "jsonl"])
def test_an_export_imports_back_unchanged(api, format):
    ok(post_events(api, [("=1+1", "007", "view", 1.5), ("ann", 'a,"b"', "dismiss", 1.7e9)]))
    ok(api.post("/imports/events?kind=use", content="user,item\nbo,é\n"))
    before = api.get(f"/exports/events?format={format}").content
    for user in ("=1+1", "ann", "bo"):
        ok(api.delete(f"/users/{user}"))
    assert ok(api.post("/imports/events", content=before))["stored"] == 3
    assert api.get(f"/exports/events?format={format}").content == before
    assert ok(api.post("/imports/events", content=before))["replaced"] == 3


def test_an_import_knows_the_usual_names_and_asks_for_the_others(api):
    log = "visitorid,itemid,event\n1,a,view\n1,a,addtocart\n1,a,Purchase\n1,b,refund\n1,c,wish\n"
    assert "--map refund=KIND --map wish=KIND" in refused(
        api.post("/imports/events", content=log), 422
    )
    assert "leave out --kind" in refused(api.post("/imports/events?kind=use", content=log), 422)
    assert "pass --kind" in refused(api.post("/imports/events", content="user,item\n1,a\n"), 422)
    summary = ok(api.post("/imports/events?map=refund=-&map=wish=like", content=log))
    assert (summary["stored"], summary["skipped"]) == (4, 1)
    assert "'addtocart' as like" in summary["notes"][0]
    assert [row[:2] for row in stored(api, 1)] == [
        ("a", "like"),
        ("a", "use"),
        ("a", "view"),
        ("c", "like"),
    ]


def test_only_a_view_stays_in_the_lists(movies):
    kinds = {"m0": "view", "m1": "like", "m2": "use", "m3": "dismiss"}
    ok(post_events(movies, [("ann", *one) for one in kinds.items()]))
    for route in ("recommendations", "predictions"):
        own = ok(movies.get(f"/users/ann/{route}?limit=99"))[route]
        assert {*ids(own)} & kinds.keys() == {"m0"}
        assert own == ok(movies.post(f"/{route}?limit=99", json=acting(**kinds)))[route]


def test_an_event_is_never_a_rating(movies, context):
    def predictions():
        rebuild(context)
        return ok(movies.get("/users/u0/predictions?item=m0&item=m1&item=m2"))["predictions"]

    before = predictions()
    ok(post_events(movies, genre_events(items=60)))
    assert predictions() == before


def test_interest_is_weak_strong_or_against(shop):
    def pull(**kinds):
        (entry,) = shelf(shop, acting(m1="use", **kinds), "item=m3")
        # The score is the one that ordered the list, and is not made from these.
        parts = entry["score_parts"]
        assert parts.pop("liking") * sum(parts.values()) == pytest.approx(entry["score"], abs=1e-6)
        return entry["score"]

    assert pull(m0="use") == pull(m0="like") > pull(m0="view") > pull()
    assert pull(m0="use", m6="dismiss") < 0.7 * pull(m0="use")


def test_the_later_of_a_like_and_a_dismissal_counts_and_a_rating_before_both(shop):
    def drawn(*events, **ratings):
        given = [{"item_id": "m0", "kind": kind, "timestamp": at} for at, kind in enumerate(events)]
        return bool(shelf(shop, visitor(**ratings) | {"events": given})[0]["picked_with_events"])

    assert drawn("dismiss", "like")
    assert not drawn("like", "dismiss", "view")
    assert not drawn("use", m0=1)


def test_events_alone_give_recommendations_similar_items_and_centers(shop):
    body = acting(m0="use", m3="like", m6="view", m1="use", m4="use", m2="dismiss")
    first = shelf(shop, body)[0]
    assert first["reason"].startswith("Often chosen by people who chose ")
    assert (first["basis"], first["picked_with"]) == ("baseline", [])
    assert first["picked_with_events"][0]["title"] in first["reason"]
    similar = ok(shop.get("/items/m0/similar?limit=5"))["similar"]
    assert all(one["title"].startswith("Action") and one["together"] for one in similar)

    centers = ok(shop.post("/interest-centers", json=body))["discovered"]
    found = {(one["polarity"], *sorted(ids(one["evidence"]))) for one in centers}
    assert found == {("positive", "m0", "m3", "m6"), ("positive", "m1", "m4"), ("negative", "m2")}
    assert sum(one["share"] for one in centers) == pytest.approx(1, abs=1e-3)
    assert {(one["kind"], one["rating"]) for one in centers[0]["evidence"]} >= {("use", None)}
    assert all(one["title"][:5] == centers[0]["title"][:5] for one in centers[0]["nearby"])
    graph = ok(shop.get("/graph"))
    assert (graph["ratings"], graph["events"]) == (0, len(genre_events()))


@pytest.mark.parametrize("rating", [1, 5])
def test_likes_that_were_stored_as_one_rating_work_too(api, context, rating):
    ok(post_ratings(api, [(*row[:2], rating) for row in genre_events()]))
    rebuild(context)
    (center, *_) = ok(api.get("/users/u0/interest-centers"))["rated"]
    assert (center["polarity"], len(center["evidence"]) > 1) == ("positive", True)
    first = ok(api.get("/users/u0/recommendations"))["recommendations"][0]
    assert (int(first["item_id"][1:]) % 3, bool(first["picked_with"])) == (0, True)


def test_purchases_teach_more_than_views(api, context):
    ok(api.post("/imports/events", content=(SHOPS / "views_vs_purchases.csv").read_bytes()))
    rebuild(context)
    card, bag, *_ = ok(api.get("/items/camera/similar"))["similar"]
    assert ids([card, bag]) == ["memory-card", "gold-camera-bag"]
    assert (card["reasons"][0]["numbers"]["both"], bag["reasons"][0]["numbers"]["both"]) == (20, 25)


def test_ids_with_one_view_make_no_trend(api, context):
    start = 1_323_435_000 - 3000
    ok(post_events(api, [(f"u{k // 5}", f"i{k**2 % 37}", "use", start + k) for k in range(3000)]))
    ok(api.post("/imports/events", content=(SHOPS / "cookieless_30_views.csv").read_bytes()))
    rebuild(context)
    assert "10002" not in ids(ok(api.get("/trending"))["trending"] + shelf(api, {}, "limit=10"))
    ok(api.put("/users/cookie-29/exclusion"))
    page = ok(api.get("/items/10002/events?limit=2"))
    listed = [(one["user_id"], one["event_count"], one["excluded"]) for one in page["events"]]
    assert (page["total"], listed) == (30, [("cookie-29", 1, True), ("cookie-28", 1, False)])
    refused(api.get("/items/unheard/events"), 404)


@pytest.mark.parametrize("route", ["recommendations", "predictions"])
def test_every_like_of_a_cart_counts(shop, route):
    both, swapped = (
        ok(shop.post(f"/{route}?{query}&limit=18", json={}))[route]
        for query in ("like=m0&like=m1", "like=m1&like=m0")
    )
    assert both == swapped
    assert {one["title"][:6] for one in both} == {"Action", "Comedy"}
    assert {"m0", "m1"}.isdisjoint(ids(both))
    for one in both if route == "recommendations" else ():
        assert one["reasons"][0]["items"][0]["title"][:6] == one["title"][:6]


def test_without_stars_nothing_speaks_of_ratings(shop, sfr):
    ok(shop.put("/items/new", json={"title": "Action 99", "tags": ["Action"]}))
    said = [sfr("rebuild").stdout]
    for route in ("recommendations?limit=99", "predictions", "predictions/new", "interest-centers"):
        answer = shop.get(f"/users/u0/{route}")
        assert [one["code"] for one in ok(answer)["warnings"]] == ["no_ratings"]
        said += re.findall(r'"(?:text|reason)":"([^"]*)"', answer.text)
    assert len(said) > 50
    assert not re.search(r"(?i)\b(un)?rat(e|ing)|edges", " ".join(said))
    assert len(shelf(shop, {}, "min_support=5")) == 10
    assert shelf(shop, {}, "min_support=500") == []
    ok(post_ratings(shop, [("u0", "m0", 5)]))
    assert ok(shop.get("/users/u0/recommendations"))["warnings"] == []
