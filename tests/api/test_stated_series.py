"""A series that items state themselves."""

import csv
import io

from tests.calls import ids, ok, post_events, refused

PARTS = ["m9", "m3", "m6"]


def state_series(api):
    for position, item in enumerate(PARTS):
        ok(api.put(f"/items/{item}", json={"series": "Saga", "position": position + 0.5}))


def listed(api, path):
    entries = ok(api.get(f"{path}?series=next&limit=99"))[path.rpartition("/")[2]]
    return [one for one in ids(entries) if one in PARTS]


def test_it_counts_in_the_next_answer_of_every_list(movies):
    state_series(movies)
    assert listed(movies, "/trending") == ["m9"]
    assert len(listed(movies, "/items/m0/similar")) == 1
    ok(post_events(movies, [("ann", "m9", "use")]))
    for route in ("predictions", "recommendations"):
        assert listed(movies, f"/users/ann/{route}") == ["m3"]
    ok(movies.put("/items/m3", json={"hidden": True}))
    assert listed(movies, "/users/ann/recommendations") == ["m6"]
    refused(movies.get("/trending?series=first"), 422)


def test_nothing_follows_a_dismissed_part(movies):
    state_series(movies)
    ok(post_events(movies, [("ann", "m9", "dismiss")]))
    assert listed(movies, "/users/ann/recommendations") == []


def test_the_newsletter_has_one_part_for_each_user(movies, sfr):
    state_series(movies)
    text = sfr("export", "recommendations", "--series=next", "--limit=30").stdout
    users = [row["user_id"] for row in csv.DictReader(io.StringIO(text)) if row["item_id"] in PARTS]
    assert len(users) == len({*users}) > 50


def test_it_is_exported_and_imported_and_goes_with_a_deleted_item(movies):
    state_series(movies)
    for format in ("csv", "jsonl"):
        exported = movies.get(f"/exports/items?format={format}").content
        ok(movies.delete("/items/m3"))
        assert ok(movies.put("/items/m3", json={}))["series"] is None
        ok(movies.post("/imports/items", content=exported))
        item = ok(movies.get("/items/m3"))
        assert (item["series"], item["position"]) == ("Saga", 1.5)


def test_of_two_editions_the_one_that_passes_the_filters_is_offered(api):
    for item, language in (("a", "en"), ("b", "de")):
        fields = {"series": "Saga", "position": 1, "attributes": {"language": language}}
        ok(api.put(f"/items/{item}", json=fields))
    for query, expected in (("", ["a"]), ("&where=language=de", ["b"]), ("&tag=none", [])):
        answer = ok(api.post(f"/recommendations?series=next{query}", json={}))
        assert ids(answer["recommendations"]) == expected
