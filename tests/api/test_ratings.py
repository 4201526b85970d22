import json
from urllib.parse import quote

import pytest

from tests.calls import ids, ok, post_ratings, rebuild, refused, visitor

JSON = {"content-type": "application/json"}


def escaped(text):
    return quote(text, safe="").replace(".", "%2E")


def test_odd_ids_can_be_written_read_and_deleted(api):
    odd = ["7", "007", "a/b", "a b", "50%", "a%2Fb", "é", "用户", "a?b#c", "a+b", "...", "x" * 255]
    for text in odd:
        ok(api.put(f"/users/{escaped(text)}/ratings/{escaped(text)}", json={"rating": 4}))
    users = ok(api.get("/users"))
    assert [user["user_id"] for user in users["users"]] == sorted(odd)
    for text in odd:
        user, item = f"/users/{escaped(text)}", f"/items/{escaped(text)}"
        stored = ok(api.get(f"{user}/ratings/{escaped(text)}"))
        assert (stored["user_id"], stored["item_id"]) == (text, text)
        assert ok(api.get(f"{user}/predictions/{escaped(text)}"))["user_rating"] == 4
        assert ok(api.get(item))["item_id"] == text
        ok(api.delete(f"{user}/ratings/{escaped(text)}"))
        ok(api.delete(item))
        refused(api.get(f"{user}/ratings"), 404)


def test_ids_that_cannot_work_are_refused_on_every_write_path(api):
    for text in ["", "a\0b", "..", ".", "x" * 256, "a\nb", " "]:
        refused(post_ratings(api, [(text, "a", 3)]), 422)
        refused(post_ratings(api, [("u", text, 3)]), 422)
        record = json.dumps({"user": "u", "item": text, "rating": 3})
        refused(api.post("/imports/ratings", content=record), 422)
        refused(api.post("/imports/items", content=json.dumps({"id": text, "title": "T"})), 422)
        status = 422 if text else 404
        refused(api.put(f"/users/{escaped(text)}/ratings/a", json={"rating": 3}), status)
        refused(api.put(f"/users/u/ratings/{escaped(text)}", json={"rating": 3}), status)
        refused(api.put(f"/items/{escaped(text)}", json={}), status)
    for raw in ["%FF", "a%0A"]:
        refused(api.put(f"/items/{raw}", json={}), 422)
    refused(api.put("/items/a", content=rb'{"title": "\ud800"}', headers=JSON), 422)
    refused(api.put("/items/a", content=rb'{"\ud800": 1}', headers=JSON), 422)
    assert ok(api.get("/users"))["total"] == ok(api.get("/items"))["total"] == 0


def test_a_path_that_a_client_shortens_does_not_erase_the_user(api):
    ok(post_ratings(api, [("ann", "a", 3)]))
    refused(api.delete("/users/ann/"), 404)
    assert ok(api.get("/users"))["total"] == 1


def test_a_json_integer_is_taken_as_its_digits(api):
    ok(post_ratings(api, [(7, 10**20, 3)]))
    assert ids(ok(api.get("/users/7/ratings"))["ratings"]) == [str(10**20)]
    for wrong in (True, 7.5, None):
        refused(post_ratings(api, [(wrong, "a", 3)]), 422)


def test_what_is_no_rating_gets_a_422(api):
    for value in [
        "NaN",
        '"NaN"',
        "1e999",
        "-Infinity",
        "true",
        "null",
        '"4"',
        "0",
        "5.01",
        "9" * 400,
    ]:
        one = f'{{"rating": {value}}}'
        refused(api.put("/users/u/ratings/a", content=one, headers=JSON), 422)
        for path, user in (("/ratings", '"user_id": "u",'), ("/predictions", "")):
            body = f'{{"ratings": [{{{user} "item_id": "a", "rating": {value}}}]}}'
            refused(api.post(path, content=body, headers=JSON), 422)
    assert ok(api.get("/users"))["total"] == 0


@pytest.mark.parametrize(("low", "high"), [(0, 10), (0, 1), (-10, 10)])
def test_zero_is_a_real_rating(api, context, low, high):
    ok(api.put("/scale", json={"low": low, "high": high}))
    ok(post_ratings(api, [(f"u{k}", item, k % 2 * high) for k in range(20) for item in "ab"]))
    rebuild(context)
    assert ok(api.get("/users/u0/ratings/a"))["rating"] == 0
    assert ok(api.get("/graph"))["ratings"] == 40
    answer = ok(api.post("/predictions/b?method=knn", json=visitor(a=0)))
    assert (answer["rating"], answer["basis"]) == (0, "graph")


def test_the_last_rating_of_a_pair_counts_and_a_batch_is_all_or_nothing(api):
    assert ok(post_ratings(api, [("u", "a", 1), ("u", "b", 2), ("u", "a", 5)])) == {"stored": 2}
    ok(api.put("/users/u/ratings/b", json={"rating": 4.5}))
    response = post_ratings(api, [("u", "a", 2), ("u", "c", 9)])
    assert "outside the scale 1:5" in refused(response, 422)
    assert response.json()["errors"][0]["location"] == "body.ratings.1.rating"
    stored = ok(api.get("/users/u/ratings"))["ratings"]
    assert [(one["item_id"], one["rating"]) for one in stored] == [("a", 5), ("b", 4.5)]
    assert ids(ok(api.get("/users/u/ratings?limit=1&offset=1"))["ratings"]) == ["b"]


def test_the_scale_cannot_leave_stored_ratings_outside(api):
    ok(post_ratings(api, [("u", "a", 1), ("u", "b", 4)]))
    assert "from 1 to 4" in refused(api.put("/scale", json={"low": 2, "high": 10}), 422)
    refused(api.put("/scale", json={"low": 5, "high": 1}), 422)
    ok(api.put("/scale", json={"low": 0, "high": 4}))
    assert ok(api.get("/scale")) == {"low": 0, "high": 4}


def test_erasing_a_user_removes_their_ratings_and_queues_a_rebuild(movies):
    count = ok(movies.get("/users/u0/ratings"))["total"]
    ok(movies.delete("/users/u0"))
    refused(movies.get("/users/u0/predictions"), 404)
    refused(movies.delete("/users/u0"), 404)
    graph = ok(movies.get("/graph"))
    assert (graph["pending_changes"], graph["last_rebuild"]["status"]) == (count, "queued")


def test_items_are_edited_field_by_field_and_found_by_words(api):
    ok(api.put("/items/1", json={"title": " Amélie (2001) ", "tags": ["Comedy", "Comedy"]}))
    ok(api.put("/items/2", json={"title": "100% Wolf"}))
    assert ids(ok(api.get("/items?q=2001+AMELIE"))["items"]) == ["1"]
    assert ids(ok(api.get("/items?q=%25"))["items"]) == ["2"]
    item = ok(api.put("/items/1", json={"hidden": True}))
    assert (item["title"], item["tags"], item["hidden"]) == ("Amélie (2001)", ["Comedy"], True)
    assert ids(ok(api.get("/items?include_hidden=true"))["items"]) == ["1", "2"]


def test_a_deleted_item_takes_its_ratings_and_comes_back_blank(api):
    ok(api.put("/items/a", json={"title": "Old", "hidden": True}))
    ok(post_ratings(api, [("u", "a", 3)]))
    ok(api.delete("/items/a"))
    refused(api.get("/users/u/ratings/a"), 404)
    refused(api.delete("/items/a"), 404)
    ok(post_ratings(api, [("u", "a", 3)]))
    item = ok(api.get("/items/a"))
    assert (item["title"], item["hidden"]) == (None, False)
