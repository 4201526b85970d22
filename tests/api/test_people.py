"""Similar users, the users for an item, and a group's list."""

import csv
import json

import pytest
from sqlalchemy import select

from app.core import PaperConfig
from app.service.rebuilds import attempt
from app.store.schema import graph_chunks, user_vectors
from tests.calls import genres, ids, ok, post_events, post_ratings, rebuild, refused, visitor
from tests.samples import fan_rows

RATED = {}
for user, item, rating in fan_rows():
    RATED.setdefault(user, {})[item] = rating


def fans_of(genre):
    """The users who rated many films of a genre, which is the remainder of a film's number."""
    return {user for user, own in RATED.items() if sum(int(x[1:]) % 5 == genre for x in own) > 5}


ANN, BO = min(fans_of(0) & fans_of(2)), min(fans_of(0) & fans_of(1))


def user_ids(entries):
    return [one["user_id"] for one in entries]


def similar(api, user, query=""):
    return ok(api.get(f"/users/{user}/similar?{query}"))["similar"]


def audience(api, item, query=""):
    return ok(api.get(f"/items/{item}/recommended-users?{query}"))["users"]


def together(api, query=""):
    return ok(api.get(f"/groups/recommendations?user={ANN}&user={BO}&{query}"))["recommendations"]


def test_similar_users_share_a_taste_and_only_shared_likes_are_named(fans):
    found = similar(fans, ANN)
    assert len(found) == 10
    assert {*user_ids(found)} <= fans_of(0) & fans_of(2) - {ANN}
    assert [one["score"] for one in found] == sorted((x["score"] for x in found), reverse=True)
    for one in found:
        theirs, (reason,) = RATED[one["user_id"]], one["reasons"]
        both = {item for item, own in RATED[ANN].items() if min(own, theirs.get(item, 0)) >= 4}
        assert {*ids(reason["items"])} <= both
        assert reason["numbers"].get("count", 0) == len(both)
        assert all(item["rating"] is None for item in reason["items"])
    assert found[0]["reason"].startswith("You both like Film")


def test_both_users_count_as_they_are_now(fans):
    ok(post_ratings(fans, [("new", item, rating) for item, rating in RATED[BO].items()]))
    found = similar(fans, "new")
    assert found[0]["user_id"] == BO
    assert ok(fans.post("/similar", json=visitor(**RATED[BO])))["similar"] == found
    assert BO not in user_ids(ok(fans.post("/similar", json={"copy_of": BO}))["similar"])

    named = found[0]["reasons"][0]["items"][0]["item_id"]
    ok(fans.put(f"/users/{BO}/ratings/{named}", json={"rating": 1}))
    assert named not in ids(similar(fans, "new")[0]["reasons"][0]["items"])
    ok(fans.put("/users/new/restrictions", json={"exclude_tag": ["Comedy"]}))
    assert "Comedy" not in genres(
        x for one in similar(fans, "new") for x in one["reasons"][0]["items"]
    )
    assert ok(fans.post("/similar", json={}))["similar"] == []
    refused(fans.get("/users/nobody/similar"), 404)


@pytest.mark.parametrize("config", [None, PaperConfig()], ids=["default", "paper"])
def test_events_alone_find_people(api, context, config):
    ok(post_events(api, [(user, item, "use") for user, item, _ in fan_rows()]))
    ok(post_events(api, [("glance", "m0", "view")]))
    assert ok(api.get(f"/users/{ANN}/similar"))["warnings"][0]["code"] == "no_graph"
    rebuild(context, config)
    assert len({*user_ids(similar(api, ANN))} & fans_of(0) & fans_of(2)) == 10
    assert len({*user_ids(audience(api, "m1"))} & fans_of(1)) == 10
    assert len(together(api)) == 10


def test_an_items_users_lack_it_and_get_what_their_own_list_says(fans):
    found = audience(fans, "m5", "limit=5")
    assert len(found) == 5
    for one in found:
        assert one["user_id"] in fans_of(0)
        assert "m5" not in RATED[one["user_id"]]
        path = f"/users/{one['user_id']}/recommendations?item=m5"
        (own,) = ok(fans.get(path))["recommendations"]
        assert one["score"] == pytest.approx(own["score"], rel=1e-4)
        assert (one["rating"], one["reason"]) == (
            pytest.approx(own["rating"], abs=2e-4),
            own["reason"],
        )


def test_a_short_list_of_an_items_users_is_the_start_of_the_default_one(fans):
    for item in range(20):
        assert audience(fans, f"m{item}", "limit=1") == audience(fans, f"m{item}")[:1]


def test_whoever_should_not_hear_leaves_the_very_next_answer(fans):
    ok(fans.put("/items/m5-L", json={"variant_of": "m5"}))
    first = user_ids(audience(fans, "m5", "limit=7"))
    ok(post_events(fans, [(first[0], "m5-L", "use"), (first[1], "m5", "dismiss")]))
    ok(fans.put(f"/users/{first[2]}/preferences/m5", json={"want": "less"}))
    ok(fans.put(f"/users/{first[3]}/restrictions", json={"exclude_tag": ["Action"]}))
    ok(fans.put(f"/users/{first[4]}/exclusion"))
    ok(fans.delete(f"/users/{first[5]}"))
    ok(post_events(fans, [(first[6], "m5", "view")]))
    assert {*first} & {*user_ids(audience(fans, "m5-L", "limit=1000"))} == {first[6]}
    assert user_ids(audience(fans, "m5", "user_kind=view")) == [first[6]]
    assert {*first[4:6]}.isdisjoint(user_ids(similar(fans, first[6], "limit=100")))


def test_a_new_item_finds_its_users_by_content(fans):
    ok(fans.put("/items/new", json={"title": "Dust", "tags": ["Western"]}))
    found = audience(fans, "new")
    assert len({*user_ids(found)} & fans_of(4)) == 10
    ok(fans.put("/items/blank", json={}))
    answer = ok(fans.get("/items/blank/recommended-users"))
    assert (answer["users"], answer["warnings"][0]["code"]) == ([], "nothing_known")
    ok(fans.put("/items/new", json={"hidden": True}))
    for item in ("new", "unknown"):
        refused(fans.get(f"/items/{item}/recommended-users"), 404)


def test_the_mailing_is_the_same_list(fans, sfr):
    text = fans.get("/exports/recommended-users/m5?limit=20").text
    assert user_ids(csv.DictReader(text.splitlines())) == user_ids(audience(fans, "m5", "limit=20"))
    assert (
        sfr("export", "recommended-users", "--item=m5", "--limit=20").stdout.split() == text.split()
    )
    assert "--item" in sfr("export", "recommended-users").stderr
    refused(fans.get("/exports/recommended-users/m5?limit=50001"), 422)


def stored_bytes(context):
    with context.database.connect() as connection:
        tables = [connection.execute(select(one)).all() for one in (user_vectors, graph_chunks)]
    return repr([tuple(row) for rows in tables for row in rows])


def test_a_users_vector_is_erased_with_them_even_during_a_rebuild(fans, context, monkeypatch):
    names = ["!first", "in-between", "~meanwhile"]
    ok(post_ratings(fans, [(x, item, rating) for x in names for item, rating in RATED[BO].items()]))
    rebuild(context)
    assert all(name in stored_bytes(context) for name in names)
    for name in names[:2]:
        ok(fans.delete(f"/users/{name}"))
        assert name not in stored_bytes(context)
    assert similar(fans, BO)[0]["user_id"] == "~meanwhile"

    build = attempt.build_from_partitions

    def erase_and_build(*arguments, **options):
        ok(fans.delete("/users/~meanwhile"))
        return build(*arguments, **options)

    monkeypatch.setattr(attempt, "build_from_partitions", erase_and_build)
    rebuild(context)
    assert "~meanwhile" not in stored_bytes(context)


def test_a_group_gets_what_nobody_has_or_would_dislike(fans):
    found = together(fans, "limit=100")
    assert found
    assert {*ids(found)}.isdisjoint(RATED[ANN] | RATED[BO])
    for position, user in enumerate((ANN, BO)):
        usual = sum(RATED[user].values()) / len(RATED[user])
        own = ok(fans.get(f"/users/{user}/predictions", params={"item": ids(found)}))
        predicted = {one["item_id"]: one["rating"] for one in own["predictions"]}
        for entry in found:
            member = entry["members"][position]
            assert member["user_id"] == user
            assert member["rating"] == pytest.approx(predicted[entry["item_id"]], abs=2e-4)
            assert member["rating"] > usual - 0.5
            assert member["reason"]
    assert ids(together(fans, "limit=2") + together(fans, "limit=2&offset=2")) == ids(found)[:4]
    assert {*genres(together(fans, "tag=Action"))} == {"Action"}
    repeated = ids(together(fans, "repeats=only"))
    assert repeated
    assert {*repeated} <= {*RATED[ANN], *RATED[BO]}


def test_one_members_restriction_or_less_holds_for_all(fans):
    first = together(fans)[0]
    ok(fans.put(f"/users/{BO}/preferences/{first['item_id']}", json={"want": "less"}))
    assert first["item_id"] not in ids(together(fans, "limit=100"))
    ok(fans.put(f"/users/{BO}/restrictions", json={"exclude_tag": ["Action"]}))
    text = json.dumps(together(fans, "limit=100&repeats=include"))
    assert "Film" in text
    assert not [k for k in range(0, 150, 5) if f"<{k}>" in text]


def test_a_wrong_group_is_refused(fans):
    assert "nobody" in refused(fans.get(f"/groups/recommendations?user={ANN}&user=nobody"), 404)
    ok(fans.get(f"/groups/recommendations?user={ANN}&user=nobody&allow_unknown=true"))
    refused(fans.get("/groups/recommendations"), 422)
    refused(fans.get("/groups/recommendations", params={"user": [*RATED][:11]}), 422)
