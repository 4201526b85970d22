"""The demo answered as a large catalog is, from candidates, against scoring all of it."""

import pytest

from app.core.profiles.default import DefaultProfile
from app.core.ranking import candidates, retrieval, scorers
from app.core.recovery import estimate, sfr
from tests.calls import configure, ids, ok, visitor

ROUTES = pytest.mark.parametrize("route", ["predictions", "recommendations"])


@pytest.fixture
def as_large(demo, monkeypatch):
    def ask(path):
        with monkeypatch.context() as patch:
            patch.setattr(estimate, "SMALL_CATALOG", 0)
            return ok(demo.api.get(path))

    return ask


@ROUTES
def test_the_top_ten_and_its_numbers_are_those_of_scoring_all(demo, as_large, route, monkeypatch):
    # In proportion to the demo's size, or every item would be on the shortlist.
    configure(monkeypatch, candidates, shortlist=2000)
    monkeypatch.setattr(DefaultProfile, "shortlist", property(DefaultProfile.shortlist.func))
    for user in range(1, 671, 17):
        path = f"/users/{user}/{route}"
        with monkeypatch.context() as patch:
            patch.delattr(retrieval.Pool, "_top_of_all")  # So the candidates alone must do.
            some = as_large(path)[route]
        whole = ok(demo.api.get(path))[route]
        assert ids(some) == ids(whole)
        for field in {"rating", "score", "score_parts", "interval"} & whole[0].keys():
            assert [one[field] for one in some] == [
                pytest.approx(one[field], abs=2e-4) for one in whole
            ]


def test_the_users_own_items_are_candidates_where_they_may_repeat(demo, as_large):
    path = "/users/15/recommendations?repeats=include"
    listed = ids(as_large(path)["recommendations"])
    assert listed == ids(ok(demo.api.get(path))["recommendations"])
    assert {*listed} & demo.by_user["15"].keys()


@ROUTES
def test_filters_fill_the_page_and_every_list_is_a_part_of_one_order(
    demo, as_large, route, monkeypatch
):
    configure(monkeypatch, candidates, candidates=20)  # So that they miss some.
    configure(monkeypatch, candidates, cold_candidates=1)
    configure(monkeypatch, retrieval, trusted_candidates=20)

    def listed(query):
        return ids(as_large(f"/users/15/{route}?explain=0&{query}")[route])

    whole = listed("limit=400")
    assert len({*whole} - demo.by_user["15"].keys()) == 400
    for limit in (1, 19, 20, 21, 60):
        assert listed(f"limit={limit}") == whole[:limit]
    assert listed("offset=15&limit=10") == whole[15:25]
    dramas = [one for one in whole if "Drama" in demo.items[one].tags]
    assert listed("tag=Drama&limit=30") == dramas[:30]
    assert len(listed("tag=Film-Noir&tag=Mystery")) == 10
    assert len(listed("diversity=0.5")) == 10


@pytest.mark.parametrize("route", ["predictions", "recommendations", "interest-centers"])
@pytest.mark.parametrize("query", ["", "?tag=Drama&exclude=1"])
def test_a_request_values_only_a_part_of_the_catalog(demo, as_large, route, query, monkeypatch):
    valued, evaluate = [], sfr.evaluate

    def counted(prior, sources, loadings, nodes, expected):
        valued.append(len(nodes))
        return evaluate(prior, sources, loadings, nodes, expected)

    monkeypatch.setattr(sfr, "evaluate", counted)
    as_large(f"/users/148/{route}{query}")
    assert 0 < max(valued) < len(demo.items) / 2


def test_centers_from_a_panel_are_nearly_those_of_the_whole_graph(demo, as_large):
    kept = total = 0
    for user in range(1, 671, 17):
        path = f"/users/{user}/interest-centers?influences=0"
        some, whole = (
            {*ids(one["rated"] + one["discovered"])}
            for one in (as_large(path), ok(demo.api.get(path)))
        )
        kept, total = kept + len(some & whole), total + len(some | whole)
    assert kept > 0.95 * total


def test_a_candidate_that_is_held_back_still_comes_after_all_others(as_large, monkeypatch):
    configure(monkeypatch, scorers, held_back_below=0.0)
    configure(monkeypatch, candidates, candidates=100)
    configure(monkeypatch, candidates, cold_candidates=1)
    entries = as_large("/users/148/recommendations?limit=1000&explain=0")["recommendations"]
    held = [one["held_back"] for one in entries]
    assert held == sorted(held)
    assert not held[101]


def test_poor_candidates_do_not_come_before_better_items(movies):
    ok(
        movies.post(
            "/imports/items", content="id,title\n" + "".join(f"n{k},\n" for k in range(21_000))
        )
    )
    body = visitor(m0=5, m3=5, m1=1, m4=1, m2=1)
    entries = ok(movies.post("/predictions?limit=300&explain=0", json=body))["predictions"]
    ratings = [one["rating"] for one in entries]
    assert ratings == sorted(ratings, reverse=True)
    assert ratings[-1] > ok(movies.post("/predictions/m7", json=body))["rating"]
