"""Every route on an empty database, on a catalog alone, and before the first graph."""

import pytest

from tests.calls import ids, ok, post_events, post_ratings, rebuild, refused, visitor

CATALOG = "id,title,tags\na,Green tea,tea\nb,Black tea,tea\nc,Coffee,coffee\n"
IN_PATHS = {"user_id": "ann", "item_id": "a", "rebuild_id": 1, "name": "trending"}
VISITORS = [
    {},
    {"ratings": [{"item_id": "a", "rating": 5}]},
    {"events": [{"item_id": "a", "kind": "use"}]},
    {
        "preferences": [{"item_id": "a", "want": "more"}, {"item_id": "c", "want": "less"}],
        "restrictions": {"exclude_tag": ["coffee"]},
    },
]
QUERIES = [
    {},
    {"diversity": 0.5, "series": "next", "view": "basic"},
    {"item": ["a", "b"], "tag": "tea", "repeats": "include"},
    {"item": "a", "shelf": ["predictions", "again", "similar", "together", "interests"]},
]
NO_LISTS = ["/items", "/users/ann/restrictions", "/shelves/trending"]
# What cannot be said without a graph.
CLAIMS = [':"new"', ':"popular"', ':"unrelated"', "no_ratings", "few_ratings", "obody"]


@pytest.fixture(params=["empty", "catalog", "data", "data after an empty graph"])
def young(request, api, context):
    if request.param != "empty":
        ok(api.post("/imports/items", content=CATALOG))
    if request.param.endswith("graph"):
        rebuild(context)
    if request.param.startswith("data"):
        ok(post_events(api, [(f"u{k}", "b", "use") for k in range(20)] + [("ann", "c", "use")]))
        ok(post_ratings(api, [("bo", "b", 5), ("ann", "a", 4)]))
    return api


def reads(api):
    """The answer of every route that only reads, under a few queries and bodies."""
    for template, operations in ok(api.get("/openapi.json"))["paths"].items():
        path = template.format(**IN_PATHS)
        is_list = "post" in operations and operations["post"]["tags"][0] in (
            "predictions",
            "shelves",
            "people",
        )
        for given in [{}] if path.startswith("/exports") else QUERIES:
            query = given | {"user": ["ann", "bo"]} if path.startswith("/groups") else given
            if "get" in operations:
                yield path, api.get(path, params=query)
            for body in VISITORS if is_list else ():
                yield path, api.post(path, params=query, json=body)


def test_every_route_answers_and_every_list_says_that_there_is_no_graph(young):
    warned = set()
    for path, answer in reads(young):
        assert answer.status_code in (200, 404), (path, answer.text)
        assert not [claim for claim in CLAIMS if claim in answer.text], (path, answer.text)
        if '"warnings"' in answer.text and path not in NO_LISTS:
            assert "no_graph" in [one["code"] for one in answer.json()["warnings"]], path
            warned.add(path)
    assert warned >= {"/trending", "/exposure", "/recommendations", "/interest-centers", "/page"}
    assert "no graph" in young.get("/exports/recommendations").headers["x-warnings"]


def test_the_warning_goes_with_the_first_graph(api, context):
    ok(post_ratings(api, [("bo", "b", 5), ("ann", "a", 4)]))
    before = ok(api.get("/users/ann/recommendations"))
    assert [one["reason"] for one in before["recommendations"]] == ["It is in the catalog."]
    rebuild(context)
    after = ok(api.get("/users/ann/recommendations"))
    assert (after["warnings"], after["recommendations"][0]["reason"]) == ([], "Chosen by 1 person.")


def test_an_item_that_sold_since_the_rebuild_is_not_said_to_be_unchosen(movies):
    ok(post_events(movies, [(f"u{k}", "hit", "use") for k in range(20)]))
    (entry,) = ok(movies.post("/recommendations?item=hit", json={}))["recommendations"]
    assert entry["reason"] == "It is new here."


def unknown(answer):
    return [one["name"] for one in answer["warnings"] if one["code"] == "unknown_item"]


@pytest.mark.parametrize("route", ["predictions", "recommendations"])
def test_a_cart_with_an_unknown_or_deleted_item_is_answered_by_the_others(movies, route):
    ok(movies.delete("/items/m2"))
    answer = ok(movies.get(f"/users/u0/{route}?like=typo&like=m1&like=m2"))
    assert answer[route] == ok(movies.get(f"/users/u0/{route}?like=m1"))[route] != []
    assert unknown(answer) == ["typo", "m2"]
    assert "'typo'" in refused(movies.get(f"/users/u0/{route}?like=typo&like=m2"), 404)


def test_an_id_that_never_existed_is_not_recommended(movies):
    answer = ok(movies.post("/recommendations?item=typo&item=m1", json={}))
    assert (ids(answer["recommendations"]), unknown(answer)) == (["m1"], ["typo"])
    viewed = {"events": [{"item_id": "typo", "kind": "view"}]}
    for repeats in ("exclude", "include"):
        answer = ok(movies.post(f"/recommendations?limit=99&repeats={repeats}", json=viewed))
        assert sorted(ids(answer["recommendations"])) == sorted(f"m{k}" for k in range(30))
    assert unknown(ok(movies.get("/trending?item=typo"))) == ["typo"]
    assert ",typo," not in movies.get("/exports/recommendations?item=typo").text


def test_a_rebuild_says_when_the_data_is_too_thin_for_personal_lists(api, sfr):
    ok(
        post_events(
            api, [(f"u{k}", f"p{(k + j * k // 9) % 50}", "use") for k in range(40) for j in (0, 1)]
        )
    )
    assert "too thin for personal lists: only 0%" in sfr("rebuild").output
    assert [one["code"] for one in ok(api.get("/graph"))["warnings"]] == ["thin_data"]
    ok(post_events(api, [(f"v{k}", item, "use") for k in range(120) for item in ("tea", "pot")]))
    assert "thin" not in sfr("rebuild").output
    graph = ok(api.get("/graph"))
    assert (graph["personal_share"], graph["warnings"]) == (0.75, [])


@pytest.mark.parametrize("route", ["predictions", "recommendations"])
def test_a_visitors_unknown_item_changes_no_list_of_like_items(movies, route):
    def listed(**ratings):
        query = "like=m1&diversity=0.3&series=next&item=typo&item=m4&item=m7"
        return ids(ok(movies.post(f"/{route}?{query}", json=visitor(**ratings)))[route])

    assert listed(m0=4, unheard=4) == listed(m0=4)
    assert {*listed(m0=4)} == {"m4", "m7"}
