"""What times change in the answers, and times that cannot be right."""

import time

import numpy as np
import pytest
from sqlalchemy import insert

from app.core import Ratings, build_model
from app.store import schema
from tests.calls import ids, ok, post_events, rebuild, refused
from tests.samples import genre_rows, serial_rows

FAR_AHEAD = 4e9


def csv_of(rows):
    return "user,item,rating,timestamp\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def shelf(api, *timed):
    ratings = [{"item_id": item, "rating": 5, "timestamp": moment} for item, moment in timed]
    return ok(api.post("/recommendations", json={"ratings": ratings}))["recommendations"]


def test_a_visitors_latest_rating_leads_to_what_follows_it(api, context):
    ok(api.post("/imports/ratings", content=csv_of(serial_rows())))
    rebuild(context)
    first = shelf(api, ("e10", 1), ("e40", 2))[0]
    assert (first["item_id"], first["reason"][:33]) == ("e41", "Often chosen soon after item e40.")
    assert ids(shelf(api, ("e10", 2), ("e40", 1)))[0] == "e11"
    assert ids(shelf(api, ("e10", None), ("e40", 1)))[0] == "e11"


def scores(rows):
    model = build_model(Ratings.from_rows(rows))
    seen = model.observe([0, 1], [5, 4], times=[1, 2])
    return model.scores(model.estimate(seen), None)


def test_one_time_for_all_is_as_good_as_none():
    rows = genre_rows()
    np.testing.assert_array_equal(scores(rows), scores([(*row, 1e9) for row in rows]))


def test_now_is_the_latest_time_of_the_data():
    rows = serial_rows()
    np.testing.assert_allclose(scores(rows), scores([(*row[:3], row[3] - 9e8) for row in rows]))


@pytest.mark.parametrize("way", ["put", "import", "earlier release"])
def test_a_time_in_the_future_never_blocks_an_import(api, context, way):
    path = "/users/ann/ratings/a"
    if way == "put":
        ok(api.put(path, json={"rating": 1, "timestamp": FAR_AHEAD}))
    elif way == "import":
        summary = ok(api.post("/imports/ratings", content=csv_of([("ann", "a", 1, FAR_AHEAD)])))
        assert "in the future" in summary["notes"][0]
    else:
        with context.writing() as (connection, _):
            connection.execute(insert(schema.ratings).values(("ann", "a", 1, FAR_AHEAD)))
    assert way == "earlier release" or ok(api.get(path))["timestamp"] <= time.time()
    ok(api.post("/imports/ratings", content=csv_of([("ann", "a", 5, int(time.time()))])))
    assert ok(api.get(path))["rating"] == 5


def test_a_spell_of_generous_ratings_carries_over_only_where_the_data_shows_it():
    rng, rows = np.random.default_rng(0), genre_rows(users=200, items=60)
    timed = [(*row, moment) for row, moment in zip(rows, rng.random(len(rows)), strict=True)]
    spells = [(u, i, r + (t > 0.5) * (-1) ** int(u[1:]), t) for u, i, r, t in timed]

    def lift(rows):
        model, items = build_model(Ratings.from_rows(rows)), np.arange(20)
        rising, falling = (
            model.estimate(model.observe(items, 2 + items // 10 * 2, times=sign * items))
            for sign in (1, -1)
        )
        return (rising.predict([30]) - falling.predict([30])).item()

    assert lift(spells) > 0.1
    assert lift(timed) == 0


def test_future_times_keep_their_order_after_all_earlier_ones(api):
    for item in map(str, range(5)):  # Some of these pairs fall into one second.
        ok(post_events(api, [("ann", item, "like")]))
        ok(
            post_events(
                api, [("ann", item, "dismiss", FAR_AHEAD), ("ann", item, "use", FAR_AHEAD + 1)]
            )
        )
    kinds = [one["kind"] for one in ok(api.get("/users/ann/events"))["events"]]
    assert kinds == ["use", "dismiss", "like"] * 5


@pytest.mark.parametrize(
    "given",
    [1717243200, 1717243200000, "2024-06-01T12:00:00Z", "2024-06-01 14:00+02:00", "2024-06-01T12"],
)
def test_a_body_takes_a_time_as_a_file_does(api, given):
    stored = ok(api.put("/users/ann/ratings/a", json={"rating": 4, "timestamp": given}))
    ok(post_events(api, [("ann", "b", "view", given)]))
    (event,) = ok(api.get("/users/ann/events"))["events"]
    assert stored["timestamp"] == event["timestamp"] == 1717243200


@pytest.mark.parametrize("given", ["9999-12-31", "9999-12-31T23:59:59-05:00"])
def test_the_last_day_that_a_database_knows_is_in_the_future_and_so_now(api, given):
    start = time.time() - 1
    ok(post_events(api, [("ann", "a", "use", given), ("ann", "b", "use", "2024-06-01")]))
    ok(api.post("/imports/events?kind=use", content=f"user,item,timestamp\nann,c,{given}\n"))
    times = {x["item_id"]: x["timestamp"] for x in ok(api.get("/users/ann/events"))["events"]}
    assert times["b"] < start < times["a"] <= times["c"] <= time.time()


@pytest.mark.parametrize("given", ["yesterday", "2024-13-01", "10000-01-01", 1e30, 10**400, True])
def test_a_time_that_is_none_is_refused(api, given):
    answer = api.put("/users/ann/ratings/a", json={"rating": 4, "timestamp": given})
    assert "timestamp" in refused(answer, 422)
