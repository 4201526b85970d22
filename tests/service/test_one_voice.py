"""The answers to each user of the demo do not contradict one another."""

from statistics import mean

import pytest

from tests.calls import ids, ok

USERS = [str(user) for user in range(1, 672)]


@pytest.fixture(scope="module")
def answers(demo):
    """For each user, their negative centers and their recommendations."""

    def of(user):
        centers = ok(
            demo.api.get(f"/users/{user}/interest-centers?polarity=negative&influences=50")
        )
        listed = ok(demo.api.get(f"/users/{user}/recommendations?limit=20"))["recommendations"]
        return centers["rated"] + centers["discovered"], listed

    return {user: of(user) for user in USERS}


def test_no_item_to_skip_is_recommended_and_no_filter_could_bring_one_up(demo, answers):
    warned = 0
    for user, (negative, listed) in answers.items():
        to_skip = [item for one in negative for item in ids(one["nearby"])]
        assert not {*to_skip} & {*ids(listed)}
        if negative:
            query = {"item": to_skip + ids(negative), "repeats": "include", "explain": 0}
            asked_for = ok(demo.api.get(f"/users/{user}/recommendations", params=query))
            assert not [one for one in asked_for["recommendations"] if not one["held_back"]], user
            assert not {*ids(negative)} & {*ids(asked_for["recommendations"])}
        warned += bool(to_skip)
    assert warned > len(USERS) / 2


def test_no_reason_for_an_item_rests_on_one_that_the_user_cares_less_for(answers):
    for negative, listed in answers.values():
        cared_less = {item for one in negative for item in ids([one, *one["evidence"]])}
        for entry in listed:
            verdict, *clauses = entry["explanation"]["reasons"]
            lifting = "although" if verdict["code"].startswith("below") else "because"
            reasons = entry["reasons"] + [one for one in clauses if one["role"] == lifting]
            named = [item for one in reasons for item in one["items"]] + entry["picked_with"]
            assert not cared_less & {*ids(named)}


@pytest.mark.parametrize("said", ["like", "use", "more"])
def test_a_negative_guess_goes_once_the_user_contradicts_it(demo, answers, said):
    guesses = [
        (user, center["item_id"])
        for user, (negative, _) in answers.items()
        for center in negative
        if center["item_id"] not in demo.by_user[user]
    ]
    assert len(guesses) > 100
    for user, item in guesses:
        body = {"copy_of": user, "events": [{"item_id": item, "kind": said}]}
        if said == "more":
            body = {"copy_of": user, "preferences": [{"item_id": item, "want": "more"}]}
            (entry,) = ok(demo.api.post(f"/recommendations?item={item}", json=body))[
                "recommendations"
            ]
            assert not entry["held_back"]
        after = ok(demo.api.post("/interest-centers?polarity=negative&influences=0", json=body))
        assert {*ids(after["discovered"])} <= {*ids(answers[user][0])} - {item}


def test_no_reason_rests_on_a_negative_guess_that_the_user_only_viewed(demo, answers):
    still_guessed = 0
    for user, (negative, _) in answers.items():
        guesses = [item for item in ids(negative) if item not in demo.by_user[user]]
        if guesses:
            body = {"copy_of": user, "events": [{"item_id": x, "kind": "view"} for x in guesses]}
            centers = ok(demo.api.post("/interest-centers?polarity=negative", json=body))
            still_guessed += bool(centers["discovered"])
            for entry in ok(demo.api.post("/recommendations", json=body))["recommendations"]:
                named = entry["reasons"][0]["items"] + entry["picked_with_events"]
                assert not {*ids(named)} & {*ids(centers["discovered"])}
    assert still_guessed > 100


def test_no_sentence_gives_one_fact_for_and_against(demo, answers):
    def facts(reasons, role):
        own = [one for one in reasons if one["role"] == role]
        found = {"the average" for one in own if one["code"].startswith("crowd")}
        return found | {name for one in own for name in ids(one["items"]) + one["tags"]}

    acclaimed = sorted(demo.by_item, key=lambda one: -len(demo.by_item[one]))[:300:12]
    with_objection = 0
    for user, (_, listed) in answers.items():
        query = {"item": acclaimed, "explain": 0}
        predicted = ok(demo.api.get(f"/users/{user}/predictions", params=query))["predictions"]
        for entry in listed + predicted:
            reasons = entry["explanation"]["reasons"]
            with_objection += bool(facts(reasons, "although"))
            assert not facts(reasons, "because") & facts(reasons, "although"), entry["explanation"]
    assert with_objection > 1000


def test_a_negative_center_says_what_its_ratings_are_under(demo, answers):
    for user, (negative, _) in answers.items():
        usual = mean(demo.by_user[user].values())
        for center in negative:
            assert f"under your usual {round(usual, 1):g} of 5." in center["text"]
            assert all(one["rating"] < round(usual, 1) for one in center["evidence"])
    one_rating = {"ratings": [{"item_id": "1", "rating": 3}]}
    (center,) = ok(demo.api.post("/interest-centers", json=one_rating))["rated"]
    assert center["text"].endswith("3 of 5, which is under the average rating of 3.5 of 5.")
