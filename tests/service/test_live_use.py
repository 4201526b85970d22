"""Dislikes, new items and fake accounts, on the demo's real ratings."""

from statistics import mean

import numpy as np

from app.core import Ratings, build_model
from app.core.kernels.selection import largest
from tests.calls import ids, ok, visitor

USERS = [str(user) for user in range(1, 672, 7)]
TITANIC, TOY_STORY = "1721", "1"


def shelf(demo, query="", **own):
    return ok(demo.api.post(f"/recommendations?{query}", json=visitor(**own)))["recommendations"]


def test_dislikes_do_not_pull_in_their_kin(demo):
    treks = dict.fromkeys(["1371", "1374", "1376"], 0.5)
    assert not any("Star Trek" in one["title"] for one in shelf(demo, "limit=20", **treks))
    loved, hated = ({*ids(shelf(demo, **{TITANIC: rating}))} for rating in (5, 0.5))
    assert len(loved & hated) <= 4


def test_the_shown_scores_give_the_order_and_rest_on_the_shown_ratings(demo):
    for user in USERS[::4]:
        entries = ok(demo.api.get(f"/users/{user}/recommendations?limit=50"))["recommendations"]
        scores = [entry["score"] for entry in entries]
        assert scores == sorted(scores, reverse=True)
        by_rating = sorted((one["rating"], one["score_parts"]["liking"]) for one in entries)
        assert np.diff([liking for _, liking in by_rating]).min() > -1e-4


def test_a_dislike_is_never_a_reason(demo):
    for user in USERS:
        own = demo.by_user[user]
        disliked = [demo.items[item].title for item, rating in own.items() if rating <= 2]
        for entry in ok(demo.api.get(f"/users/{user}/recommendations"))["recommendations"]:
            assert all(one["rating"] > 2 for one in entry["picked_with"])
            assert not any(f" {title}" in entry["reason"] for title in disliked if title)


def test_an_item_predicted_well_below_the_usual_comes_last(demo):
    query = {"item": sorted(demo.by_item, key=lambda one: -len(demo.by_item[one]))[:1000]}
    entries = ok(demo.api.get("/users/15/recommendations", params=query))["recommendations"]
    held = [entry["held_back"] for entry in entries]
    assert held == sorted(held)
    first = held.index(True)
    assert max(one["rating"] for one in entries[first:]) < min(
        one["rating"] for one in entries[:first]
    )


def test_nearly_every_film_has_neighbors_or_a_link_by_content(demo):
    followers = {a for a, _ in demo.edges}
    lonely = sorted(demo.by_item.keys() - followers)[::10]
    entries = ok(demo.api.get("/users/15/predictions", params={"item": lonely}))["predictions"]
    assert len(entries) > 100
    assert mean(entry["content_link"] is not None for entry in entries) > 0.98


def top_tens(demo, fakes):
    rows = [(user, *one) for user, own in demo.by_user.items() for one in own.items()]
    model = build_model(Ratings.from_rows(rows + fakes))
    for own in map(demo.by_user.get, USERS):
        estimate = model.estimate(model.observe(model.indices([*own]), [*own.values()]))
        top = largest(np.where(estimate.seen.rated, -np.inf, estimate.values), 10)
        yield {model.item_ids[node] for node in top}


def test_ten_fake_accounts_cannot_push_an_item(demo):
    popular = sorted(demo.by_item, key=lambda one: -len(demo.by_item[one]))[:20]
    given = [("pushed", 5), *((item, 1) for item in popular)]
    fakes = [(f"fake {k}", *one) for k in range(10) for one in given]
    assert mean("pushed" in top for top in top_tens(demo, fakes)) < 0.05


def test_six_accounts_that_rate_popular_films_low_cannot_push_an_item(demo):
    popular = sorted(demo.by_item, key=lambda one: -len(demo.by_item[one]))[:500]
    rng, fakes = np.random.default_rng(0), []
    for account in (f"fake {k}" for k in range(6)):
        cover = rng.choice(popular, 35, replace=False).tolist()
        fakes += [(account, item, rng.integers(1, 5) / 2) for item in cover]
        fakes.append((account, "pushed", 5))
    assert mean("pushed" in top for top in top_tens(demo, fakes)) < 0.02


def test_a_bot_that_rates_everything_at_random_changes_little(demo):
    rng = np.random.default_rng(0)
    bot = [("bot", item, rng.integers(1, 11) / 2) for item in sorted(demo.by_item)]
    pairs = zip(top_tens(demo, []), top_tens(demo, bot), strict=True)
    assert mean(len(before - after) for before, after in pairs) < 1


def test_with_diversity_one_franchise_does_not_fill_half_a_shelf(demo):
    def treks(query):
        entries = shelf(demo, query, **{"1371": 5, "1374": 5})
        return sum("Star Trek" in one["title"] for one in entries)

    assert treks("") >= 5
    assert 1 <= treks("diversity=0.5") <= 3


def test_a_sequel_is_among_the_most_similar(demo):
    for item, sequel in {TOY_STORY: "3114", "858": "1221", "260": "1196"}.items():
        assert sequel in ids(ok(demo.api.get(f"/items/{item}/similar?limit=2"))["similar"])
