"""Items that one user must never be shown."""

import re

import pytest

from tests.calls import ids, ok, post_events, refused

RESTRICTIONS = {"exclude_tag": ["horror"], "where": ["age<=12"]}
BARRED = {k for k in range(150) if k % 5 == 3 or k % 19 > 12}


def named(response):
    """The numbers of the films whose id or title is anywhere in an answer."""
    assert response.is_success, response.text
    return {int(a or b) for a, b in re.findall(r"\bm(\d+)\b|Film <(\d+)>", response.text)}


def answers(api, user):
    paths = [
        *(
            f"predictions?limit=150&explain=200&method={x}"
            for x in ("sfr", "hcp", "knn", "centers")
        ),
        "predictions?item=m3&item=m0&item=m8&item=new",
        *(f"predictions/m{k}" for k in (0, 1, 2, 4)),
        "recommendations?limit=150&explain=200",
        "recommendations?limit=150&repeats=include&view=basic",
        "recommendations?like=m3&like=m0&limit=50",
        "interest-centers?influences=50",
        "page",
        "page?item=m3&item=m0&shelf=similar&shelf=together&shelf=again&shelf=predictions",
    ]
    return [api.get(f"/users/{user}/{path}") for path in paths]


def test_no_answer_names_a_restricted_item_and_the_terms_add_up(fans):
    ok(
        fans.put(
            "/items/new", json={"title": "Film", "tags": ["Western"], "attributes": {"age": 0}}
        )
    )
    ok(post_events(fans, [("ann", f"m{k}", "use") for k in (3, 8, 13, 0, 5)]))
    leaking = set()
    for user in ("u0", "u1", "u2", "u3", "ann"):
        ok(fans.put(f"/users/{user}/preferences/m3", json={"want": "more"}))
        ok(fans.put(f"/users/{user}/preferences/m14", json={"want": "less"}))
        before = answers(fans, user)
        leaking |= {k for k, one in enumerate(before) if named(one) & BARRED}
        ok(fans.put(f"/users/{user}/restrictions", json=RESTRICTIONS))
        after = answers(fans, user)
        assert not [one.url for one in after if named(one) & BARRED]
        refused(fans.get(f"/users/{user}/predictions/m3"), 404)

        ratings = {one["item_id"]: one["rating"] for one in ok(before[0])["predictions"]}
        for entry in ok(after[0])["predictions"]:
            parts = entry["explanation"]
            terms = sum(one["contribution"] for one in parts["contributions"])
            total = parts["baseline"] + terms + parts["others"] + parts["clipping"]
            assert total == pytest.approx(entry["rating"]) == ratings[entry["item_id"]]

        ok(fans.delete(f"/users/{user}/restrictions"))
        assert [one.text for one in answers(fans, user)] == [one.text for one in before]
    assert len(leaking) == len(before)  # Without restrictions, each route names such items.


def test_the_newsletter_holds_each_users_own(fans):
    ok(fans.put("/users/u0/restrictions", json=RESTRICTIONS))
    lines = fans.get("/exports/recommendations?limit=20&reasons=true").text.splitlines()
    for user, is_restricted in (("u0", True), ("u1", False)):
        own = " ".join(line for line in lines if line.startswith(f"{user},"))
        found = {int(number) for number in re.findall(r"Film <(\d+)>", own)}
        assert len(found) >= 20
        assert found.isdisjoint(BARRED) == is_restricted


def test_they_hold_before_the_first_rating_for_a_visitor_and_for_a_copy(fans):
    stored = ok(fans.put("/users/kid/restrictions", json=RESTRICTIONS))
    assert stored == ok(fans.get("/users/kid/restrictions"))
    assert stored == {"user_id": "kid", "tag": [], "any_tag": [], "warnings": [], **RESTRICTIONS}
    allowed = {*range(150)} - BARRED
    assert named(fans.get("/users/kid/recommendations?limit=150")) == allowed
    for body in ({"restrictions": RESTRICTIONS}, {"copy_of": "kid"}):
        assert named(fans.post("/recommendations?limit=150", json=body)) == allowed
    lifted = {"copy_of": "kid", "restrictions": {}}
    assert len(named(fans.post("/recommendations?limit=150", json=lifted))) == 150
    ok(fans.put("/items/m0", json={"tags": ["Horror"]}))
    assert 0 not in named(fans.get("/users/kid/recommendations?limit=150"))
    ok(fans.delete("/users/kid"))
    assert ok(fans.get("/users/kid/restrictions"))["where"] == []


def test_a_merge_lifts_neither_users_restrictions(fans):
    own = {"any_tag": ["Action", "Comedy"], "where": ["brand!=b0"]}
    ok(fans.put("/users/ann/restrictions", json=own))
    ok(fans.put("/users/cookie/restrictions", json={"any_tag": ["comedy"], "where": ["age<5"]}))
    ok(fans.post("/users/ann/merge", json={"from_user_id": "cookie"}))
    listed = ids(ok(fans.get("/users/ann/recommendations?limit=150"))["recommendations"])
    assert {*listed} == {f"m{k}" for k in range(150) if k % 5 == 1 and k % 4 and k % 19 < 5}
    refused(fans.delete("/users/cookie/restrictions"), 404)


def test_a_merge_past_a_limit_moves_nothing(fans):
    for user in ("u0", "u1"):
        many = {"exclude_tag": [f"{user} {k}" for k in range(60)]}
        ok(fans.put(f"/users/{user}/restrictions", json=many))
    answer = fans.post("/users/u0/merge", json={"from_user_id": "u1"})
    assert "together are past a limit" in refused(answer, 422)
    assert ok(fans.get("/users/u1/ratings"))["total"]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({"exclude_tags": ["Horror"]}, "exclude_tags"),
        ({"where": ["age"]}, "is no condition"),
        ({"tag": [""]}, "a tag cannot be empty"),
        ({"where": ["a=" + "b" * 5000]}, "at most 5000 characters"),
        ({"where": ["a=b"] * 21}, "at most 20"),
    ],
)
def test_wrong_restrictions_are_refused(api, body, cause):
    assert cause in refused(api.put("/users/ann/restrictions", json=body), 422)


def test_a_misspelt_tag_gets_a_warning(fans):
    (warning,) = ok(fans.put("/users/ann/restrictions", json={"exclude_tag": ["Horor"]}))[
        "warnings"
    ]
    assert warning["likely"] == "Horror"
