"""Items with few ratings or none, placed by their titles, tags and descriptions."""

import random

import pytest

from app.core.graph.features import features_of
from tests.calls import ids, ok, post_events, post_ratings, rebuild, refused, visitor
from tests.files.test_cases import SHOPS

NEW_REASONS = ("new", "shares_content")
ACTION_FAN = visitor(m0=5, m3=5, m6=5, m1=1, m4=1, m7=1)


def predicted(api, item):
    return ok(api.post(f"/predictions/{item}", json=ACTION_FAN))


def test_a_new_item_takes_part_in_the_very_next_answer_of_every_replica(movies, start_api):
    other = start_api()
    ok(other.post("/recommendations", json=ACTION_FAN))
    for genre in ("Action", "Comedy"):
        ok(movies.put(f"/items/{genre}", json={"title": f"More {genre}", "tags": [genre]}))
    action, comedy = (predicted(other, genre) for genre in ("Action", "Comedy"))
    assert action["rating"] > comedy["rating"] + 1
    assert (action["basis"], action["support"], action["graph_version"]) == ("graph", 0, 1)
    assert "judged in part by others with the tag Action." in action["explanation"]["text"]
    assert all(one["title"].startswith("Action") for one in action["content_link"]["items"])
    parts = action["explanation"]
    terms = sum(one["contribution"] for one in parts["contributions"])
    assert parts["baseline"] + terms + parts["clipping"] == pytest.approx(action["rating"], 1e-3)
    order = ids(ok(other.post("/recommendations?limit=99", json=ACTION_FAN))["recommendations"])
    assert order.index("Action") < len(order) / 2 < order.index("Comedy")


def test_an_edit_moves_the_link_and_a_rating_of_a_new_item_counts(movies):
    ok(movies.put("/items/new", json={"tags": ["Action"]}))
    before = predicted(movies, "new")["rating"]
    ok(movies.put("/items/new", json={"tags": ["Comedy"]}))
    assert predicted(movies, "new")["rating"] < before - 1
    loved, hated = (
        ok(movies.post("/predictions?item=m0&item=m1", json=visitor(new=rating)))["predictions"]
        for rating in (5, 1)
    )
    assert (ids(loved)[0], ids(hated)[0]) == ("m1", "m0")


def test_the_link_fades_as_ratings_arrive(movies, context):
    ok(movies.put("/items/new", json={"tags": ["Action"]}))
    weights = []
    for count in (0, 2, 6, 12):
        ok(post_ratings(movies, [(f"u{k}", "new", 3) for k in range(count)]))
        rebuild(context)
        weights.append((predicted(movies, "new")["content_link"] or {"weight": 0})["weight"])
    assert weights[0] > weights[1] > weights[2] > weights[3] == 0


def test_a_hidden_content_neighbor_is_not_named(movies):
    ok(movies.put("/items/new", json={"tags": ["Action"]}))
    first = predicted(movies, "new")["content_link"]["items"][0]["item_id"]
    ok(movies.put(f"/items/{first}", json={"hidden": True}))
    assert first not in ids(predicted(movies, "new")["content_link"]["items"])


@pytest.mark.parametrize(
    ("title", "sequel", "stranger"),
    [
        ("Amélie", "AMELIE returns", "Amen"),
        ("千と千尋の神隠し", "続・千尋の旅", "風立ちぬ"),
        ("Иван Грозный", "ИВАН 2", "Сталкер"),
        ("दिल से", "दिल चाहता है", "दाल"),
    ],
)
def test_title_words_match_in_any_script(title, sequel, stranger):
    own, related, other = (
        {*memoryview(features_of(one, [])).cast("I")} for one in (title, sequel, stranger)
    )
    assert own & related
    assert not own & other


@pytest.mark.parametrize("small_catalog", [0, 1000])
def test_a_stream_of_edits_ends_where_a_fresh_replica_starts(
    movies, start_api, monkeypatch, small_catalog
):
    monkeypatch.setattr("app.core.recovery.estimate.SMALL_CATALOG", small_catalog)
    monkeypatch.setattr("app.core.graph.links._MAX_EDITS", 4)
    monkeypatch.setattr("app.service.catalog.stored._MAX_RECENT", 3)
    rng, paths = random.Random(0), ["recommendations?limit=99", "predictions?where=price<5"]
    for _ in range(30):
        tags, price = [rng.choice(["Action", "Comedy"])], {"price": rng.randrange(9)}
        edit = rng.choice([{"tags": tags}, {"attributes": price}, {"hidden": rng.random() < 0.3}])
        ok(movies.put(f"/items/new{rng.randrange(12)}", json=edit))
        answers = [ok(movies.post(f"/{path}", json=ACTION_FAN)) for path in paths]
    fresh = start_api()
    assert answers == [ok(fresh.post(f"/{path}", json=ACTION_FAN)) for path in paths]
    assert any(one["content_link"] for one in answers[1]["predictions"])


@pytest.mark.parametrize(
    "texts", [("car chase", "jokes", "tears"), ("爆発と追跡", "笑える冗談", "涙の物語")]
)
def test_a_description_alone_places_an_item_in_the_next_answer(movies, texts):
    rows = "".join(f"m{k},{texts[k % 3]}\n" for k in range(30))
    ok(movies.post("/imports/items", content=f"id,description\n{rows}"))
    ratings = []
    for text in texts[:2]:
        assert ok(movies.put("/items/new", json={"description": text}))["description"] == text
        entry = predicted(movies, "new")
        ratings.append(entry["rating"])
        (word, *_) = entry["explanation"]["reasons"][-1]["words"]
        assert word in text
    assert ratings[0] > ratings[1] + 1
    assert ok(movies.get("/items/new/similar"))["similar"][0]["title"].startswith("Comedy")


def test_a_description_has_a_limit_and_loses_its_html_only_in_a_foreign_file(api):
    assert "10000" in refused(api.put("/items/a", json={"description": "x" * 10_001}), 422)
    html = "<p>Fine <b>tea</b>s &amp; more</p><style>p {}</style><ul><li>1 < 2</li></ul>"
    file = f"id,name,Body (HTML)\na,Tea,{html}\nb,Long,{'x' * 10_001}\n"
    assert "cut to 10,000" in str(ok(api.post("/imports/items", content=file))["notes"])
    assert ok(api.get("/items/a"))["description"] == "Fine teas & more 1 < 2"
    ok(api.put("/items/a", json={"description": "=1\n<b> is a tag"}))
    for format in ("csv", "jsonl"):
        exported = api.get(f"/exports/items?format={format}").content
        ok(api.put("/items/a", json={"description": None}))
        ok(api.post("/imports/items", content=exported))
        assert ok(api.get("/items/a"))["description"] == "=1\n<b> is a tag"


@pytest.mark.parametrize(
    ("title", "phrase"),
    [
        ("Left 4 Dead", "left 4 dead"),
        ("Baldur's Gate", "baldur's gate"),
        ("Half-Life of", "half-life"),
    ],
)
def test_a_neighbor_is_named_for_a_phrase_as_written_without_loose_ends(movies, title, phrase):
    ok(movies.put("/items/m0", json={"title": title}))
    ok(movies.put("/items/new", json={"title": f"{title} 2", "tags": ["Action"]}))
    text = predicted(movies, "new")["explanation"]["text"]
    assert text.endswith(f"by {title}, with which it shares Action and “{phrase}”.")


def test_a_number_links_nothing(movies):
    ok(movies.put("/items/new", json={"title": "Unheard 3"}))
    assert predicted(movies, "new")["content_link"] is None
    assert ok(movies.get("/items/new/similar"))["similar"] == []


def test_new_items_take_a_bounded_part_of_a_list_and_pages_agree(movies):
    rows = "".join(f"n{k},Action,Action\n" for k in range(40))
    ok(movies.post("/imports/items", content=f"id,title,tags\n{rows}"))

    def listed(query):
        return ids(ok(movies.post(f"/recommendations?{query}", json=ACTION_FAN))["recommendations"])

    whole = listed("limit=99")
    assert len({*whole}) == len(whole) == 64
    assert [one[0] for one in whole[:10]].count("n") in (1, 2)
    assert whole[:12] == [one for at in (0, 4, 8) for one in listed(f"limit=4&offset={at}")]


def test_only_an_item_that_arrived_lately_gets_a_chance_beyond_its_evidence(api, context):
    events = [(f"u{k}", f"tea{j}", "use", 1e9 + k) for k in range(100) for j in (k % 4, 4)]
    events += [("early", "old", "use", 1e9), ("late", "young", "use", 1e9 + 99)]
    ok(post_events(api, events))
    for item in ("old", "young", "unsold", *(f"tea{j}" for j in range(5))):
        ok(api.put(f"/items/{item}", json={"tags": ["tea"]}))

    def favored():
        rebuild(context)
        entries = ok(api.get("/users/u0/recommendations"))["recommendations"]
        return {one["item_id"] for one in entries if one["score_parts"]["content"] > 0}

    assert favored() == {"young", "unsold"}
    ok(post_events(api, [(f"v{k}", "tea0", "use") for k in range(30)]))
    assert favored() == set()


@pytest.mark.parametrize("diversity", [0.001, 0.5, 1])
def test_diversity_keeps_the_cap_on_new_items_and_its_pages_agree(api, context, diversity):
    ok(api.post("/imports/items", content=(SHOPS / "new_items.csv").read_bytes()))
    ok(api.post("/imports/events", content=(SHOPS / "new_items_events.csv").read_bytes()))
    rebuild(context)

    def listed(query):
        return ok(api.get(f"/users/fan/recommendations?{query}"))["recommendations"]

    def new_places(entries):
        return [at for at, one in enumerate(entries) if one["reasons"][0]["code"] in NEW_REASONS]

    varied = listed(f"diversity={diversity}")
    assert new_places(listed("")) == [2, 7]
    assert len(new_places(varied)) <= 2
    assert min(new_places(varied), default=2) >= 2
    pages = [listed(f"diversity={diversity}&limit=5&offset={at}") for at in (0, 5)]
    assert ids(pages[0] + pages[1]) == ids(varied)
    if diversity == 0.001:
        assert new_places(varied) == [2, 7]
