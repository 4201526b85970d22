"""The series that a rebuild learns from the demo's real titles and ratings."""

import pytest

from tests.calls import ids, ok, visitor

FELLOWSHIP, TOWERS, KING = "4993", "5952", "7153"


@pytest.mark.parametrize(
    "parts", [(FELLOWSHIP, TOWERS, KING), ("1", "3114", "78499"), ("858", "1221", "2023")]
)
def test_the_next_part_is_the_first_that_the_user_does_not_have(demo, parts):
    for had in range(3):
        body = visitor(**dict.fromkeys(["318", *parts[:had]], 5))
        for route in ("predictions", "recommendations"):
            query = {"series": "next", "item": parts[had:]}
            assert ids(ok(demo.api.post(f"/{route}", params=query, json=body))[route]) == [
                parts[had]
            ]


def test_a_common_word_makes_no_series(demo):
    american_beauty, american_history, american_pie, lord_of_war = "2858", "2329", "2706", "36529"
    assert demo.series[american_beauty] == demo.series[american_history] == 0
    assert demo.series[american_pie]
    assert demo.series[lord_of_war] != demo.series[KING]


def test_similar_items_have_one_entry_for_each_series(demo):
    def series(query):
        entries = ok(demo.api.get(f"/items/260/similar?{query}"))["similar"]
        return [demo.series[one] for one in ids(entries) if demo.series[one]]

    assert len(series("")) > len({*series("")})
    assert len(series("series=next")) == len({*series("series=next")}) > 1


def test_a_center_offers_only_the_next_part_nearby(demo):
    def nearby(series):
        path = f"/interest-centers?influences=50&series={series}"
        (center,) = ok(demo.api.post(path, json=visitor(**{FELLOWSHIP: 5})))["rated"]
        return {TOWERS, KING} & {*ids(center["nearby"])}

    assert (nearby("all"), nearby("next")) == ({TOWERS, KING}, {TOWERS})
