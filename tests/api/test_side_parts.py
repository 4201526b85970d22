"""`series=next` follows a series' main line, through its editions and past its side parts."""

import numpy as np
import pytest

from tests.calls import ids, ok, post_events, rebuild

BOOKS = """id,title,series,position
w0,Before the Tide,Tidelands,0.5
w1,The Salt Crown,Tidelands,1
w2,Ember Harbour,Tidelands,2
w3,Glass Armada,Tidelands,3
wa,A Tidelands Atlas,Tidelands,
wb,A Tidelands Cookbook,Tidelands,
m1a,Iron Orchard (read by Ada),Orchard,1
m1b,Iron Orchard (read by Bo),Orchard,1
m2,Copper Harvest,Orchard,2
m3,Silver Frost,Orchard,3
"""


def offered(api, used, dismissed=(), among=()):
    events = [{"item_id": item, "kind": "use"} for item in used]
    events += [{"item_id": item, "kind": "dismiss"} for item in dismissed]
    query = {"series": "next", "item": among}
    answer = ok(api.post("/recommendations", params=query, json={"events": events}))
    return sorted(ids(answer["recommendations"]))


def test_stated_positions_have_editions_and_side_parts(api, context):
    ok(api.post("/imports/items", content=BOOKS))
    books = [line.split(",")[0] for line in BOOKS.splitlines()[1:]]
    ok(post_events(api, [("cy", item, "use") for item in books]))
    rebuild(context)
    assert sorted(ids(ok(api.get("/trending?series=next"))["trending"])) == ["m1a", "w1"]
    for used, dismissed, expected in [
        ("w1 w2 m1a m2", "", "m3 w3"),
        ("w1 w2 m1b", "w0", "m2 w3"),
        ("w1 m1b", "w2 m1a", "m2"),
        ("w1 w2 w3", "m1b", "w0"),
        ("w1 w2 w3", "w0", "m1a wa"),
        ("w1 w2 w3 w0 wa", "", "m1a wb"),
    ]:
        assert offered(api, used.split(), dismissed.split()) == expected.split(), (used, dismissed)


SEASONS = [
    ("{} II", "{} III"),
    ("{} 2nd Season", "{} 3rd Season"),
    ("{} Season 2", "{} Season 3"),
    ("{} Part 2", "{} Part 3"),
    ("{} Second Season", "{} Second Season Part 2"),
    ("{}: Crimson Arc", "{} Season 3"),
]
SIDES = ["{}: Extra Edition", "{} the Movie", "{} OVA", "{} Movie 1", "{}: Picnic", "{} 2: Recap"]
NAMES = [f"{a}{b}" for a in ("Kuro", "Shiro", "Aka", "Mido") for b in ("gane", "yuki", "tsuki")]


def tracker(dated):
    """Franchises of three seasons, with two side parts that come out before the second."""
    rng, items, events = np.random.default_rng(0), [], []
    for k, name in enumerate(NAMES):
        second, third = SEASONS[k % 6]
        forms = ["{}", SIDES[(k + k // 6) % 6], SIDES[(k + k // 6 + 2) % 6], second, third]
        for part, (form, share) in enumerate(zip(forms, [1, 0.5, 0.5, 0.8, 0.6], strict=True)):
            year = f" ({2010 + part})" if dated else ""
            items.append(f"{name}{part},{form.format(name)}{year}\n")
            fans = [user for user in range(120) if (user + k) % 12 < 3 and rng.random() < share]
            events += [(f"u{user}", f"{name}{part}", "use", 1.6e9 + 1e7 * part) for user in fans]
    # A name is a rare word only among many other titles.
    for k in range(450):
        items.append(f"single{k},Single{k}\n")
        events += [(f"u{user % 120}", f"single{k}", "use", 1.6e9) for user in (k, k + 7)]
    return "id,title\n" + "".join(items), events


@pytest.mark.parametrize("dated", [False, True])
def test_learnt_seasons_come_before_films_and_specials(api, context, dated):
    items, events = tracker(dated)
    ok(api.post("/imports/items", content=items))
    ok(post_events(api, events))
    rebuild(context)
    for name in NAMES:
        first, side, other_side, second, third = parts = [f"{name}{part}" for part in range(5)]
        assert offered(api, [first], [], parts) == [second]
        assert offered(api, [first, second], [side], parts) == [third]
        assert offered(api, [first, second, third], [side], parts) == [other_side]
