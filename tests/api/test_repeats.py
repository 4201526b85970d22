"""Events that recur, and their values: how they are kept, and the lists that may repeat items."""

import random
from types import SimpleNamespace

import pytest

from app.service.rebuilds.reading import read_log
from tests.calls import ids, load_titles, ok, post_events, post_ratings, rebuild, refused
from tests.samples import genre_events

DAY, MARCH = 86_400, 1_709_287_200
MIDNIGHT = 20_000 * DAY
WEEKLY = [("ann", "m0", "use", MARCH + 7 * DAY * week, 2) for week in range(5)]


@pytest.fixture
def shop(api, context):
    ok(post_events(api, genre_events()))
    load_titles(api)
    rebuild(context)
    ok(post_events(api, [*WEEKLY, ("ann", "m3", "use", MARCH), ("ann", "m6", "view", MARCH)]))
    return api


def exported(api):
    return api.get("/exports/events").text.split()


def summary(api, user="ann"):
    events = ok(api.get(f"/users/{user}/events"))["events"]
    names = "item_id", "occasions", "first_timestamp", "timestamp", "value"
    return [tuple(one[name] for name in names) for one in events]


def shelf(api, query):
    return ok(api.get(f"/users/ann/recommendations?{query}"))["recommendations"]


def as_file(rows):
    lines = (",".join("" if cell is None else str(cell) for cell in row) for row in rows)
    return "\n".join(["user,item,kind,timestamp,value", *lines])


def test_neither_the_order_nor_retries_nor_the_way_in_matter(api):
    rng = random.Random(0)
    times = [MARCH + day * DAY + second for day in range(3) for second in (0, 5, 40, 90, 7000)]
    rows = [
        ("ann", rng.choice("abc"), rng.choice(["view", "use"]), rng.choice(times), value)
        for value in [None, None, None, 0, 1.5, 7] * 6
    ]
    ok(api.post("/imports/events", content=as_file(rows)))
    expected = exported(api), summary(api)
    assert len(expected[0]) > 3 * len(expected[1])
    for size in (1, 4, 9):
        ok(api.delete("/users/ann"))
        shuffled = rng.sample(rows * 2, 2 * len(rows))
        for start in range(0, len(shuffled), size):
            if rng.random() < 0.3:
                ok(api.post("/imports/events", content=as_file(shuffled[start : start + size])))
            else:
                ok(post_events(api, shuffled[start : start + size]))
        assert (exported(api), summary(api)) == expected


def test_a_day_is_one_occasion_with_its_largest_value(api):
    ok(post_events(api, [*WEEKLY, ("ann", "m0", "use", MARCH + 3600, 5)]))
    assert summary(api) == [("m0", 5, MARCH, MARCH + 28 * DAY, 13)]


@pytest.mark.parametrize("at_once", [1, 2, 6])
@pytest.mark.parametrize("way_in", ["import", "post"])
def test_each_order_number_is_an_occasion(api, context, at_once, way_in):
    numbers = [1, 2, 3, 5, 6, 4]
    rows = [("ann", "a", "use", number, None) for number in numbers]
    for start in range(0, len(rows), at_once):
        if way_in == "import":
            ok(api.post("/imports/events", content=as_file(rows[start : start + at_once])))
        else:
            ok(post_events(api, rows[start : start + at_once]))
    before = exported(api)
    assert (summary(api), len(before[1:])) == ([("a", 6, 1, 6, None)], 6)
    assert shelf(api, "repeats=only")[0]["reason"] == "You chose this 6 times."
    with context.database.begin("snapshot") as connection:
        assert read_log(connection, lambda _: None).times.tolist() == sorted(numbers)

    ok(api.delete("/users/ann"))
    for _ in range(2):
        ok(api.post("/imports/events", content="\n".join(before)))
        assert exported(api) == before
    third = {"item_id": "a", "kind": "use", "day": 3}
    ok(api.post("/users/ann/changes", json={"without": [third]}))
    assert ok(api.get("/users/ann/events"))["events"][0]["days"] == [6, 5, 4, 2, 1]


@pytest.mark.parametrize(("gap", "events"), [(0.5, 1), (1, 1), (1.5, 2), (5, 2)])
def test_given_times_are_different_events_if_over_a_second_apart(api, context, gap, events):
    rows = [("ann", "a", "view", MARCH + second, None) for second in (0, gap)]
    rows += [("bo", "a", "use", MIDNIGHT + second, None) for second in (-gap / 2, gap / 2)]
    for _ in range(2):
        ok(post_events(api, rows))
        ok(api.post("/imports/events", content=as_file(rows)))
        assert sum(line.startswith("ann") for line in exported(api)) == events
        assert summary(api, "bo")[0][1] == events
    with context.database.begin("snapshot") as connection:
        assert read_log(connection, lambda _: None).user_counts[0] == events


@pytest.fixture
def clock(monkeypatch):
    """The time by which events are stamped, which starts just before midnight."""
    clock = SimpleNamespace(now=MIDNIGHT - 10.0)
    monkeypatch.setattr("app.clock.time", SimpleNamespace(time=lambda: clock.now))
    return clock


@pytest.mark.parametrize("route", ["/events", "/users/ann/changes"])
@pytest.mark.parametrize("times", [(None, None), (MIDNIGHT + 500, MIDNIGHT + 600)])
def test_a_retry_of_stamped_events_changes_nothing(api, clock, route, times):
    user = {"user_id": "ann"} if route == "/events" else {}
    events = [
        {**user, "item_id": item, "kind": "use", "timestamp": time, "value": 2}
        for item, time in zip("ab", times, strict=True)
    ]
    ok(api.post(route, json={"events": events}))
    once = exported(api), summary(api)
    for _ in range(2):
        clock.now += 25
        ok(api.post(route, json={"events": events}))
        assert (exported(api), summary(api)) == once
    clock.now += 25
    ok(api.post(route, json={"events": events}))
    assert [(row[1], row[4]) for row in summary(api)] == [(2, 4), (2, 4)]


def test_a_copy_takes_a_retry_as_the_user_would(shop, clock):
    ok(post_events(shop, [("bo", "m0", "use")]))
    clock.now += 25
    body = {"copy_of": "bo", "events": [{"item_id": "m0", "kind": "use"}]}
    (entry,) = ok(shop.post("/recommendations?repeats=only", json=body))["recommendations"]
    assert entry["reasons"][0]["numbers"]["occasions"] == 1


def test_an_event_after_another_is_no_retry(api, clock):
    for kind in ("like", "dismiss", "like"):
        clock.now += 2
        ok(post_events(api, [("ann", "a", kind)]))
    latest = ok(api.get("/users/ann/events"))["events"][0]
    assert (latest["kind"], latest["timestamp"]) == ("like", clock.now)


@pytest.mark.parametrize("format", ["csv", "jsonl"])
def test_an_export_imports_back_with_repeats_and_values(api, format):
    many = [("=bo", "a", "view", MARCH + day * DAY, None) for day in range(1200)[::-1]]
    rows = [*[(*row[:3], row[3] - 1200 * DAY, None) for row in many], *WEEKLY]
    rows += [("cy", "a", "use", None, 6.5), ("cy", "b", "use", None, None)]
    first = ok(api.post("/imports/events", content=as_file(rows)))
    assert (first["stored"], first["repeats"]) == (4, 1203)
    before = api.get(f"/exports/events?format={format}").content
    for user in ("=bo", "ann", "cy"):
        ok(api.delete(f"/users/{user}"))
    assert exported(api) == ["user_id,item_id,kind,timestamp"]
    for _ in range(2):
        ok(api.post("/imports/events", content=before))
        assert api.get(f"/exports/events?format={format}").content == before
    assert (summary(api, "=bo")[0][1], summary(api, "cy")[0][4]) == (1200, 6.5)


def test_repeats_move_with_a_merge_and_go_with_a_deletion(api):
    ok(post_events(api, [*WEEKLY[:3], *(("cookie", *row[1:]) for row in WEEKLY[2:])]))
    ok(api.post("/users/ann/merge", json={"from_user_id": "cookie"}))
    assert summary(api) == [("m0", 5, MARCH, MARCH + 28 * DAY, 10)]
    for path in ("/users/ann/events/m0", "/items/m0"):
        ok(post_events(api, WEEKLY))
        ok(api.delete(path))
        assert len(exported(api)) == 1


def test_a_bad_value_is_refused_only_where_it_was_meant_as_one(api):
    assert "value" in refused(post_events(api, [("ann", "a", "use", 1, -1)]), 422)
    content = "user,item,kind,value\nann,a,use,3\nann,b,use,4\nann,c,use,lots\n"
    assert "'lots'" in refused(
        api.post("/imports/events?columns=value=value", content=content), 422
    )
    ok(api.post("/imports/events", content=content))
    assert [row[4] for row in summary(api)] == [3, 4, None]


def test_buy_again_lists_the_users_own_items_with_how_often(shop):
    assert {"m0", "m3"}.isdisjoint(ids(shelf(shop, "limit=99")))
    assert {one["item_id"]: one["reason"] for one in shelf(shop, "repeats=only")} == {
        "m0": "You chose this 5 times, last in March 2024.",
        "m3": "You chose this in March 2024.",
        "m6": "You viewed this in March 2024.",
    }
    ok(shop.put("/items/m0", json={"attributes": {"price": 3}}))
    first, second = shelf(shop, "repeats=only&repeat_kind=use")
    assert (first["reason"][:23], second["item_id"]) == ("You bought this 5 times", "m3")
    parts = first["score_parts"]
    assert parts.pop("liking") * sum(parts.values()) == pytest.approx(first["score"], abs=1e-6)
    mixed = shelf(shop, "repeats=include&limit=99")
    assert (mixed[0]["item_id"], len(mixed)) == ("m0", 30)
    assert "repeats=only" in refused(shop.get("/users/ann/recommendations?repeat_kind=use"), 422)
    assert "ann,1,m0" in shop.get("/exports/recommendations?repeats=only&limit=1").text


def test_an_item_newer_than_the_graph_can_be_bought_again(shop):
    ok(post_events(shop, [("ann", "new", "use", MARCH + day * DAY) for day in range(30, 40)]))
    assert ids(shelf(shop, "repeats=include&limit=2")) == ["new", "m0"]


def test_nothing_dismissed_or_disliked_returns(shop):
    ok(post_ratings(shop, [("ann", "m0", 5), ("ann", "m3", 1), ("ann", "m9", 5)]))
    ok(post_events(shop, [("ann", "m0", "dismiss"), ("ann", "m6", "dismiss")]))
    assert [one["reason"] for one in shelf(shop, "repeats=only")] == ["You rated this 5 of 5."]
    assert {"m0", "m3", "m6"}.isdisjoint(ids(shelf(shop, "repeats=include&limit=99")))


@pytest.mark.parametrize("repeats", ["only", "include"])
def test_of_a_dismissal_and_a_purchase_the_latest_counts(shop, repeats):
    def is_listed():
        return "m9" in ids(shelf(shop, f"repeats={repeats}&limit=99"))

    ok(post_events(shop, [("ann", "m9", "dismiss", MARCH - 365 * DAY)]))
    ok(post_events(shop, [("ann", "m9", "view", MARCH - DAY)]))
    assert not is_listed()
    ok(post_events(shop, [("ann", "m9", "use", MARCH), ("ann", "m9", "use", MARCH + 7 * DAY)]))
    (entry,) = shelf(shop, f"repeats={repeats}&item=m9")
    assert entry["reasons"][0]["numbers"]["occasions"] == 2
    ok(post_events(shop, [("ann", "m9", "dismiss", MARCH + 8 * DAY)]))
    assert not is_listed()


def test_a_rebuild_reads_repeats_and_values(api, context):
    ok(post_events(api, [(*row, MARCH - DAY) for row in genre_events() if row[1] != "m0"]))
    weekly = [(f"u{k}", "m0", "use", row[3] + k, 2) for k in range(60) for row in WEEKLY]
    ok(post_events(api, weekly))
    rebuild(context)
    with context.database.connect() as connection:
        model = context.live.current(connection)[0].model
    assert model.blend.repeat_weights is not None
    assert model.typical_values[-1, model.index["m0"]] == pytest.approx(2.3026, abs=1e-3)


def test_values_count_beside_the_users_others_in_any_unit(shop):
    def asked(route, **hours):
        events = [{"item_id": item, "kind": "use", "value": x} for item, x in hours.items()]
        return ok(shop.post(route, json={"events": events}))

    def genre(**hours):
        return asked("/recommendations", **hours)["recommendations"][0]["title"][:6]

    assert (genre(m0=600, m1=1), genre(m0=1, m1=600)) == ("Action", "Comedy")
    small, large = (asked("/recommendations", m0=x, m1=3 * x) for x in (1, 3600))
    assert ids(small["recommendations"]) == ids(large["recommendations"])
    unplayed = dict.fromkeys(f"m{k}" for k in range(30) if k % 3 < 2 and k != 3)
    centers = asked("/interest-centers", **unplayed, m3=2, m2=629)["discovered"]
    assert {"m2", "m3"} <= {*ids(centers)}
