"""What the service says to 200 real users of the demo, checked against the ratings themselves."""

import re
from itertools import combinations
from statistics import mean, median

import pytest

from tests.calls import ids, ok, visitor

USERS = sorted({15, 443, 667, *range(1, 592, 3)})
FAMOUS = ["110", "858", "1721", "1917", "260"]


@pytest.fixture(scope="module")
def centers(demo):
    """Each user's ratings, and their answer."""
    return [
        (demo.by_user[str(user)], ok(demo.api.get(f"/users/{user}/interest-centers")))
        for user in USERS
    ]


@pytest.fixture(scope="module")
def predictions(demo):
    """The best and some famous films for each user, with that user's ratings."""
    queries = [{"limit": 5}, {"item": FAMOUS}]
    return [
        (demo.by_user[str(user)], entry)
        for user in USERS
        for query in queries
        for entry in ok(demo.api.get(f"/users/{user}/predictions", params=query))["predictions"]
    ]


def both(answer):
    return answer["rated"] + answer["discovered"]


def test_a_user_has_a_few_centers_strongest_first(centers):
    counts = [len(both(answer)) for _, answer in centers]
    assert (len(counts), max(counts)) == (200, 8)
    assert 3 <= median(counts) <= 7
    for own, answer in centers:
        assert {*ids(answer["rated"])} <= own.keys()
        assert not {*ids(answer["discovered"])} & own.keys()
        assert sum(one["share"] for one in both(answer)) == pytest.approx(
            len(both(answer)[:1]), 1e-3
        )
        for listed in (answer["rated"], answer["discovered"]):
            order = [(one["strength"], one["share"]) for one in listed]
            assert order == sorted(order, reverse=True)


def test_a_center_rests_on_ratings_of_its_own_on_its_own_side(demo, centers):
    for own, answer in centers:
        usual = mean(own.values())
        for center in both(answer):
            side, evidence = 1 if center["polarity"] == "positive" else -1, center["evidence"]
            assert side * (center["rating"] - usual) > 0
            assert side > 0 or center["rating"] < 4
            assert len(evidence) >= 2
            for one in evidence:
                assert one["rating"] == own[one["item_id"]]
                assert side * (one["rating"] - usual) > 0
                is_own = one["item_id"] == center["item_id"]
                assert is_own or demo.linked(one["item_id"], center["item_id"])
            for one in center["nearby"]:
                assert (one["rated"], side * (one["rating"] - usual) > 0) == (False, True)
            for tag in center["tags"]:
                assert mean(tag in demo.items[one].tags for one in ids(evidence)) > 0.5
            assert center["text"].startswith("You enjoy" if side > 0 else "You care less")
            assert center["title"] in center["text"]
        for a, b in combinations(both(answer), 2):
            assert not {*ids(a["evidence"])} & {*ids(b["evidence"])}


def test_one_more_ordinary_rating_keeps_most_centers(demo, centers):
    kept = []
    for own, answer in centers:
        item = max(demo.by_item.keys() - own.keys(), key=lambda one: (len(demo.by_item[one]), one))
        predicted = ok(demo.api.post(f"/predictions/{item}?explain=0", json=visitor(**own)))
        body = visitor(**own, **{item: round(2 * predicted["rating"]) / 2})
        after = ids(both(ok(demo.api.post("/interest-centers?influences=0", json=body))))
        kept += [one in after for one in ids(both(answer))]
    assert mean(kept) > 0.85


def test_centers_alone_give_one_term_each(demo, centers):
    for user, (_, answer) in list(zip(USERS, centers, strict=True))[::10]:
        path = f"/users/{user}/predictions/858"
        entry, whole = (ok(demo.api.get(f"{path}?method={m}")) for m in ("centers", "sfr"))
        parts = entry["explanation"]
        assert {*ids(parts["contributions"])} <= {*ids(both(answer))}
        assert (parts["baseline"], abs(parts["others"]) < 1e-3) == (
            whole["explanation"]["baseline"],
            True,
        )


def test_a_newcomer_gets_what_they_rated_or_nothing(demo):
    def found(**own):
        return ids(both(ok(demo.api.post("/interest-centers", json=visitor(**own)))))

    for item in sorted(demo.by_item)[::100]:
        assert found(**{item: 5}) == [item]
    assert found() == found(unheard=5) == found(**{"1": 3.5}) == []


@pytest.mark.parametrize("rating", [1, 3, 4, 5])
def test_someone_who_gives_everything_the_same_rating_has_centers(demo, rating):
    own = dict.fromkeys(demo.by_user["148"], rating)
    centers = both(ok(demo.api.post("/interest-centers", json=visitor(**own))))
    assert len(centers) >= 3
    for center in centers:
        assert center["polarity"] == ("positive" if rating > 2 else "negative")
        assert len(center["evidence"]) >= 2
        assert {*ids(center["evidence"])} <= own.keys()


def test_all_terms_add_up_to_the_rating_and_the_unlisted_ones_to_others(demo):
    for user in USERS[::4]:
        path = f"/users/{user}/predictions"
        short, whole = (ok(demo.api.get(f"{path}?explain={n}"))["predictions"] for n in (3, 5000))
        rounding = 5e-5 * (6 + len(demo.by_user[str(user)]))
        for entry, full in zip(short, whole, strict=True):
            parts = entry["explanation"]
            terms = [one["contribution"] for one in full["explanation"]["contributions"]]
            total = parts["baseline"] + sum(terms) + parts["clipping"]
            assert total == pytest.approx(entry["rating"], abs=rounding)
            assert parts["others"] == pytest.approx(sum(terms[3:]), abs=rounding)


def test_only_neighbors_are_named(demo, predictions):
    for own, entry in predictions:
        parts, item = entry["explanation"], entry["item_id"]
        text = parts["text"]
        for one in parts["because"]:
            assert demo.linked(item, one["item_id"])
            named = f"{one['title']} {own[one['item_id']]:g} of 5"
            assert named in text
            text = text.replace(named, "")
        if center := parts["center"]:
            assert demo.linked(item, center["item_id"])
            assert f"like {center['title']}" in text
            text = text.replace(center["title"], "")
        for one in entry["content_link"]["items"] if entry["content_link"] else ():
            text = text.replace(one["title"], "")
        assert not re.search(r"\(\d{4}\)", text), text
    assert mean(bool(entry["explanation"]["because"]) for _, entry in predictions) > 0.5


def test_the_verdict_and_its_reasons_are_true(demo, predictions):
    averages = {item: mean(given) for item, given in demo.by_item.items()}
    typical = [mean(averages.values()), median(averages.values())]
    heard = set()
    for own, entry in predictions:
        parts, usual, item = entry["explanation"], mean(own.values()), entry["item_id"]
        text, verdict = parts["text"], parts["text"].split()[0]
        gap = entry["rating"] - usual
        assert {"Above": gap > 0.1, "Below": gap < -0.1, "About": abs(gap) < 0.15}[verdict]
        for word, side in (("highly", 1), ("low", -1)):
            if found := re.search(rf"people rate it {word} \(([\d.]+) of 5", text):
                heard.add(word)
                assert len(demo.by_item[item]) >= 10
                assert float(found[1]) == pytest.approx(averages[item], abs=0.051)
                assert all(side * (averages[item] - one) > 0 for one in typical)
        for tag in parts["tags"]:
            side = 1 if re.search(f"{tag}[^,]*? titles (highly|lower)", text)[1] == "highly" else -1
            tagged = [rating for one, rating in own.items() if tag in demo.items[one].tags]
            heard.add("tags")
            assert tag in demo.items[item].tags
            assert side * (mean(tagged) - usual) > 0
        reasons = text.partition(", although")[0]
        for one in parts["because"] if verdict != "About" else ():
            assert f"{one['title']} " not in reasons or gap * (one["rating"] - usual) > 0
    assert heard == {"highly", "low", "tags"}


def test_a_large_term_that_pulls_the_other_way_is_mentioned(predictions):
    opposed = 0
    for _, entry in predictions:
        parts = entry["explanation"]
        side = {"Above": 1, "Below": -1, "About": 0}[parts["text"].split()[0]]
        if any(side * one["contribution"] < -0.25 for one in parts["contributions"]):
            opposed += 1
            assert ", although " in parts["text"], parts
    assert opposed > 100


def test_someone_with_one_rating_has_no_usual(demo):
    for route in ("predictions", "recommendations"):
        entries = ok(demo.api.post(f"/{route}", json=visitor(**{"1": 5})))[route]
        assert not any("usual" in entry["explanation"]["text"] for entry in entries)
    assert "you rated Toy Story (1995) 5 of 5" in entries[0]["explanation"]["text"]
