from statistics import mean

import pytest

from app.core import PaperConfig
from app.core.config import METHODS
from app.core.user import UserModel
from tests.calls import ids, ok, post_ratings, rebuild, refused, visitor
from tests.samples import genre_rows, rated

LISTS = pytest.mark.parametrize("route", ["predictions", "recommendations"])


def listed(api, route="predictions", user="u0", **query):
    return ok(api.get(f"/users/{user}/{route}", params=query))[route]


def by_genre(entries):
    return [mean(e["rating"] for e in entries if int(e["item_id"][1:]) % 3 == g) for g in range(3)]


@pytest.mark.parametrize("config", [None, PaperConfig()], ids=["default", "paper"])
def test_explanations_add_up_for_every_method(movies, context, config):
    version = rebuild(context, config).graph_version
    for method in METHODS:
        answer = ok(movies.get("/users/u0/predictions", params={"method": method, "explain": 2}))
        assert (answer["graph_version"], answer["method"]) == (version, method)
        assert len(answer["predictions"]) == 10
        for entry in answer["predictions"]:
            parts = entry["explanation"]
            terms = sum(term["contribution"] for term in parts["contributions"])
            total = parts["baseline"] + terms + parts["others"] + parts["clipping"]
            assert total == pytest.approx(entry["rating"], abs=1e-9)
            assert entry["interval"]["low"] <= entry["rating"] <= entry["interval"]["high"]
            assert not (method == "knn" and entry["beyond_neighbors"])
            # With every term listed, nothing but rounding is left for `others`.
            path = f"/users/u0/predictions/{entry['item_id']}"
            full = ok(movies.get(path, params={"method": method}))
            assert full["rating"] == entry["rating"]
            assert abs(full["explanation"]["others"]) < 1e-3


def test_rating_the_top_item_removes_it_and_moves_the_rest(movies, start_api):
    replica = start_api()
    top, *rest = listed(replica, limit=30)
    ok(movies.put(f"/users/u0/ratings/{top['item_id']}", json={"rating": 1}))
    after = {entry["item_id"]: entry["rating"] for entry in listed(replica, limit=30)}
    assert set(after) == set(ids(rest))
    assert after[rest[0]["item_id"]] < rest[0]["rating"] - 0.05


def test_a_new_user_gets_personal_results_from_the_first_rating(movies):
    ok(post_ratings(movies, [("fan", "m0", 5), ("foe", "m0", 1)]))
    fan, foe = (listed(movies, user=user, limit=29) for user in ("fan", "foe"))
    gaps = [a - b for a, b in zip(by_genre(fan), by_genre(foe), strict=True)]
    assert gaps[0] > max(gaps[1:]) + 0.5
    assert fan[0]["basis"] == "graph"
    assert any("you rated Action 0 5 of 5" in entry["explanation"]["text"] for entry in fan[:3])


@pytest.mark.parametrize(
    "route", ["predictions", "recommendations", "interest-centers", "predictions/m4"]
)
def test_a_visitor_gets_what_the_same_stored_user_would(movies, route):
    anonymous = ok(movies.post(f"/{route}", json=visitor(m1=1, m0=5, unheard=4)))
    assert ok(movies.get("/graph"))["pending_changes"] == 0
    refused(movies.get("/items/unheard"), 404)
    ok(post_ratings(movies, [("ann", "m0", 5), ("ann", "m1", 1), ("ann", "unheard", 4)]))
    assert ok(movies.get(f"/users/ann/{route}")) == anonymous | {"user_id": "ann"}


@LISTS
def test_pages_and_filters(movies, route):
    ten = listed(movies, route, limit=10)
    assert listed(movies, route, limit=3) == ten[:3]
    assert listed(movies, route, limit=4, offset=3) == ten[3:7]
    assert listed(movies, route, limit=5, exclude=[*ids(ten[:2]), "nothing"]) == ten[2:7]
    assert listed(movies, route, item=ids(ten[5:1:-1])) == ten[2:6]
    assert {e["title"].split()[0] for e in listed(movies, route, tag="drama")} == {"Drama"}
    assert listed(movies, route, tag=["Drama", "Action"]) == []
    most = max(entry["support"] for entry in ten)
    assert min(e["support"] for e in listed(movies, route, min_support=most)) == most


def test_tied_items_page_alike_on_every_replica(api, start_api):
    for item in "dbca":
        ok(api.put(f"/items/{item}", json={}))
        api.post("/predictions", json=visitor())
    for replica in (api, start_api()):
        pages = [replica.post(f"/predictions?limit=2&offset={k}", json=visitor()) for k in (0, 2)]
        assert [ids(ok(page)["predictions"]) for page in pages] == [["a", "b"], ["c", "d"]]


def test_asked_items_may_be_rated_or_unknown_and_are_not_cut_to_ten(movies):
    asked = [f"m{k}" for k in range(30)]
    entries = {entry["item_id"]: entry for entry in listed(movies, item=[*asked, "new"])}
    assert len(entries) == 31
    assert (entries["new"]["basis"], entries["new"]["support"]) == ("baseline", 0)
    own = {item: rating for user, item, rating in genre_rows() if user == "u0"}
    assert {k: e["user_rating"] for k, e in entries.items() if e["user_rating"]} == own


@pytest.mark.parametrize("how", ["hide", "delete"])
def test_a_hidden_or_deleted_item_leaves_every_answer_at_once(movies, start_api, how):
    replica = start_api()
    ok(post_ratings(movies, [("ann", "m0", 5), ("ann", "m1", 1)]))
    routes = ["predictions?limit=50", "recommendations?limit=50", "interest-centers?influences=50"]
    paths = [f"/users/ann/{route}" for route in [*routes, "predictions/m6", "predictions?item=m3"]]
    paths += ["/items/m6/neighbors", "/items"]

    def mentions(path):
        return any(
            f'"m{k}"' in (text := replica.get(path).text) or f"Action {k} " in text for k in (0, 3)
        )

    assert all(map(mentions, paths))
    for path in ("/items/m0", "/items/m3"):
        ok(movies.put(path, json={"hidden": True}) if how == "hide" else movies.delete(path))
    assert not any(map(mentions, paths))
    refused(replica.get("/users/ann/predictions/m3"), 404)


def test_a_single_five_does_not_outrank_fifty_four_and_a_halves(api, context):
    rows = [(f"u{k}", "steady", 4.5) for k in range(50)] + [("u0", "lucky", 5)]
    ok(post_ratings(api, [*genre_rows(), *rows, ("ann", "m0", 3)]))
    rebuild(context)
    order = ids(listed(api, user="ann", limit=50))
    assert order.index("steady") < order.index("lucky")


def test_without_a_graph_the_answer_is_a_labelled_baseline(api):
    ok(post_ratings(api, [("ann", "a", 5), ("bo", "b", 1)]))
    answer = ok(api.get("/users/ann/predictions"))
    assert answer["graph_version"] is None
    assert [(e["item_id"], e["basis"]) for e in answer["predictions"]] == [("b", "baseline")]
    assert ok(api.get("/users/ann/interest-centers"))["rated"] == []
    assert ids(listed(api, "recommendations", "ann")) == ["b"]
    assert "nobody" in refused(api.get("/users/nobody/predictions"), 404)


@pytest.mark.parametrize("count", [0, 1, 3])
def test_a_rebuild_of_next_to_nothing_gives_a_valid_graph(api, context, count):
    ok(post_ratings(api, [(f"u{k}", "a", 3.7) for k in range(count)]))
    rebuild(context)
    answer = ok(api.post("/predictions/a", json=visitor()))
    assert (answer["graph_version"], answer["rating"]) == (1, 3.7 if count else 3)


def test_centers_follow_the_ratings(movies):
    body = visitor(m0=5, m3=5, m1=1, m4=1)
    centers = ok(movies.post("/interest-centers?limit=100", json=body))
    behind = [
        one for center in centers["rated"] + centers["discovered"] for one in center["evidence"]
    ]
    assert sorted(ids(behind)) == ["m0", "m1", "m3", "m4"]
    for kind in ("rated", "discovered"):
        strengths = [center["strength"] for center in centers[kind]]
        assert strengths == sorted(strengths, reverse=True)
        for center in centers[kind]:
            liked = center["title"].startswith("Action")
            assert center["polarity"] == ("positive" if liked else "negative")
            assert center["tags"] == ["Action" if liked else "Comedy"]
            assert all((item["effect"] > 0) == liked for item in center["influences"])


def test_negative_centers_are_not_recommended(movies):
    discovered = 0
    for user in (f"u{k}" for k in range(40)):
        answer = ok(movies.get(f"/users/{user}/interest-centers?polarity=negative"))
        negative = answer["discovered"]
        assert all(center["polarity"] == "negative" for center in answer["rated"] + negative)
        recommended = listed(movies, "recommendations", user, limit=100)
        assert len(recommended) == len(listed(movies, user=user, limit=100)) - len(negative)
        assert not set(ids(recommended)) & set(ids(negative))
        assert recommended[0]["picked_with"][0]["title"] in recommended[0]["reason"]
        discovered += len(negative)
    assert discovered


def test_the_paper_profile_keeps_its_exact_sources(movies, context):
    rebuild(context, PaperConfig())
    answer = ok(movies.get("/users/u0/interest-centers?limit=100"))
    with context.database.connect() as connection:
        model = context.live.current(connection)[0].model
    own = {item: rating for user, item, rating in genre_rows() if user == "u0"}
    sources = UserModel(
        model, model.observations(rated(model.indices([*own]), [*own.values()]))
    ).sfr.sources
    assert len(answer["rated"] + answer["discovered"]) > 8
    for center in answer["rated"] + answer["discovered"]:
        source = sources[model.index[center["item_id"]]]
        assert center["strength"] == pytest.approx(abs(source), abs=1e-4)
        assert center["title"] in center["text"]


def test_a_visitor_with_no_ratings_gets_a_labelled_popular_list(movies):
    entries = ok(movies.post("/recommendations", json=visitor()))["recommendations"]
    assert [entry["basis"] for entry in entries] == ["popular"] * 10


def test_neighbors(movies):
    neighbors = ok(movies.get("/items/m0/neighbors?limit=5"))["neighbors"]
    assert [one["title"].split()[0] for one in neighbors] == ["Action"] * 5
    assert "m0" not in ids(neighbors)
    raters = [{u for u, i, _ in genre_rows() if i == item} for item in ("m0", ids(neighbors)[0])]
    assert neighbors[0]["co_raters"] == len(raters[0] & raters[1])
    detail = ok(movies.post("/predictions/m0", json=visitor(**{ids(neighbors)[0]: 2})))
    assert [(one["rated"], one["rating"] == 2) for one in detail["neighbors"][:2]] == [
        (True, True),
        (False, False),
    ]
    assert detail["beyond_neighbors"]


def test_more_terms_than_there_are_gives_them_all(movies):
    path = "/users/u0/predictions/m2"
    assert ok(movies.get(path, params={"explain": 10**30})) == ok(movies.get(path))
