"""What the service says to all users of the demo, checked against the ratings themselves."""

import re
from collections import Counter
from itertools import combinations
from statistics import mean, median

import pytest
from pydantic import TypeAdapter

from app.service.answers.explain.wording import in_english
from app.service.answers.responses import Reason
from tests.calls import ids, ok, visitor

USERS = range(1, 672)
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
    queries = [{"limit": 3}, {"item": FAMOUS}]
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
    assert (len(counts), max(counts)) == (671, 8)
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
            assert ("enjoy" if side > 0 else "care less") in center["text"]
            assert center["title"] in center["text"]
        for a, b in combinations(both(answer), 2):
            assert not {*ids(a["evidence"])} & {*ids(b["evidence"])}


def test_one_more_ordinary_rating_keeps_most_centers(demo, centers):
    kept = []
    for own, answer in centers[::3]:
        item = max(demo.by_item.keys() - own.keys(), key=lambda one: (len(demo.by_item[one]), one))
        predicted = ok(demo.api.post(f"/predictions/{item}?explain=0", json=visitor(**own)))
        body = visitor(**own, **{item: round(2 * predicted["rating"]) / 2})
        after = ids(both(ok(demo.api.post("/interest-centers?influences=0", json=body))))
        kept += [one in after for one in ids(both(answer))]
    assert mean(kept) > 0.85


def test_centers_alone_give_one_term_each(demo, centers):
    for user, (_, answer) in list(zip(USERS, centers, strict=True))[::30]:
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
    for user in USERS[::12]:
        path = f"/users/{user}/predictions"
        short, whole = (ok(demo.api.get(f"{path}?explain={n}"))["predictions"] for n in (3, 5000))
        rounding = 5e-5 * (6 + len(demo.by_user[str(user)]))
        for entry, full in zip(short, whole, strict=True):
            parts = entry["explanation"]
            terms = [one["contribution"] for one in full["explanation"]["contributions"]]
            total = parts["baseline"] + sum(terms) + parts["clipping"]
            assert total == pytest.approx(entry["rating"], abs=rounding)
            assert parts["others"] == pytest.approx(sum(terms[3:]), abs=rounding)


def overlap(a, b):
    return len({*a.tags} & {*b.tags}) / len({*a.tags, *b.tags})


def clauses(entry):
    """Each clause of a verdict, with the side that it is said to pull to; 0 for neither."""
    verdict, *others = entry["explanation"]["reasons"]
    side = {"above": 1, "below": -1, "about": 0}[verdict["code"].partition("_")[0]]
    side = side or any(one["role"] == "although" for one in others)
    signs = {"because": side, "although": -side}
    return [(one, signs[one["role"]]) for one in others if one["role"] in signs]


def test_every_verdict_is_true_and_has_a_reason(predictions):
    vague = []
    for own, entry in predictions:
        text, gap = entry["explanation"]["text"], entry["rating"] - mean(own.values())
        assert {"Above": gap > 0.1, "Below": gap < -0.1, "About": abs(gap) < 0.15}[text[:5]]
        assert re.match(r"\w+ your usual(, because|:) \w", text)
        assert "another of your" not in text
        vague.append(not any(x["items"] or x["numbers"] for x, _ in clauses(entry)))
    assert mean(vague) < 0.03


def test_a_named_rating_is_on_the_side_that_it_pulls_to(demo, predictions):
    for own, entry in predictions:
        usual, parts = mean(own.values()), entry["explanation"]
        for reason, side in clauses(entry):
            for one in reason["items"]:
                assert one["rating"] == own[one["item_id"]]
                assert side * (one["rating"] - usual) > 0 or not side
        for one in parts["because"]:
            assert demo.linked(entry["item_id"], one["item_id"])
            assert f"{one['title']} {one['rating']:g} of 5" in parts["text"]
    assert mean(bool(entry["explanation"]["because"]) for _, entry in predictions) > 0.5


def test_what_is_said_of_the_crowd_and_of_tags_is_true(demo, predictions):
    averages = {item: mean(given) for item, given in demo.by_item.items()}
    typical, heard = [mean(averages.values()), median(averages.values())], set()
    for own, entry in predictions:
        item = entry["item_id"]
        for reason, side in clauses(entry):
            code, said = reason["code"], reason["numbers"].get("average")
            heard.add((code, side))
            if code.startswith("crowd"):
                assert entry["support"] >= 10
                is_whole = entry["support"] == len(demo.by_item[item])  # No account was left out.
                assert said == pytest.approx(averages[item], abs=1e-3) or not is_whole
            if code in ("crowd_high", "crowd_low"):
                assert all(side * (said - one) > 0 for one in typical)
            for tag in reason["tags"]:
                tagged = [rating for one, rating in own.items() if tag in demo.items[one].tags]
                assert tag in demo.items[item].tags
                assert said == pytest.approx(mean(tagged), abs=1e-3)
                assert side * (said - mean(own.values())) > 0
    for kind in ("crowd", "tag_rated"):
        assert {x for x in heard if x[0] in (f"{kind}_high", f"{kind}_low")} == {
            (f"{kind}_high", 1),
            (f"{kind}_low", -1),
        }


def test_a_large_term_that_pulls_the_other_way_is_mentioned_if_it_can_be_named(demo, predictions):
    opposed = 0
    for own, entry in predictions:
        parts, item = entry["explanation"], demo.items[entry["item_id"]]
        side = {"Above": 1, "Below": -1, "About": 0}[parts["text"][:5]]
        if any(
            side * one["contribution"] < -0.25
            and side * (one["rating"] - mean(own.values())) < 0
            and overlap(item, demo.items[one["item_id"]]) >= 0.4
            for one in parts["contributions"]
        ):
            opposed += 1
            assert ", although " in parts["text"], parts
    assert opposed > 100


def test_no_tag_names_both_a_like_and_a_dislike(centers):
    for _, answer in centers:
        likes, dislikes = (
            {tag for one in both(answer) if one["polarity"] == side for tag in one["tags"]}
            for side in ("positive", "negative")
        )
        assert not likes & dislikes


def test_a_discovered_center_leads_with_its_ratings_and_is_called_a_guess(centers):
    texts = [one["text"] for _, answer in centers for one in answer["discovered"]]
    assert len(texts) > 100
    assert all(text.startswith("You rated ") and "a guess" in text for text in texts)


def test_two_centers_are_never_of_one_series(demo, centers):
    for _, answer in centers:
        series = [demo.series[one] for one in ids(both(answer)) if demo.series[one]]
        assert len(series) == len({*series})


def test_every_similar_item_says_what_is_shared_and_truly(demo):
    audiences = {item: {u for u, own in demo.by_user.items() if item in own} for item in FAMOUS}
    vague = []
    for item in [*FAMOUS, *sorted(demo.by_item)[::150]]:
        for entry in ok(demo.api.get(f"/items/{item}/similar"))["similar"]:
            for reason in entry["reasons"]:
                numbers = reason["numbers"]
                assert ids(reason["items"]) == [item]
                assert not any(word.isdigit() for word in reason["words"])
                vague.append(not (numbers or reason["tags"] or reason["words"]))
                assert {*reason["tags"]} <= {*demo.items[entry["item_id"]].tags}
                if numbers and item in audiences:
                    shared = sum(entry["item_id"] in demo.by_user[u] for u in audiences[item])
                    # A rebuild leaves out a few accounts.
                    assert numbers.get("both", numbers["people"]) == pytest.approx(shared, abs=2)
    assert mean(vague) < 0.02


def test_the_english_is_made_from_the_reasons_alone_and_fits_any_catalog(
    demo, centers, predictions
):
    worded = [entry["explanation"] for _, entry in predictions]
    worded += [one for _, answer in centers for one in both(answer)]
    for path in [
        "trending",
        "items/1/similar",
        *(f"users/{x}/recommendations" for x in USERS[::9]),
    ]:
        worded += ok(demo.api.get(f"/{path}"))[path.rpartition("/")[2]]
    reasons = TypeAdapter(list[Reason])
    for one in worded:
        text = one.get("text") or one["reason"]
        assert in_english(reasons.validate_python(one["reasons"])) == text
        assert " titles" not in text


def test_someone_with_one_rating_has_no_usual(demo):
    for route in ("predictions", "recommendations"):
        entries = ok(demo.api.post(f"/{route}", json=visitor(**{"1": 5})))[route]
        assert not any("usual" in entry["explanation"]["text"] for entry in entries)
    assert "you rated Toy Story (1995) 5 of 5" in entries[0]["explanation"]["text"]


def test_a_few_high_ratings_put_no_item_at_the_top_for_everyone(predictions):
    tops = Counter(x["item_id"] for _, x in predictions if x["support"] < 15)
    assert max(tops.values()) < 0.1 * len(USERS)


def test_a_well_known_item_is_similar_by_content_alone_only_to_little_known_ones(demo):
    for item in FAMOUS:
        for entry in ok(demo.api.get(f"/items/{item}/similar?limit=100"))["similar"]:
            if not entry["together"] + entry["rated_alike"]:
                assert len(demo.by_item[entry["item_id"]]) <= 10
                assert entry["reasons"][0]["tags"] or entry["reasons"][0]["words"]
