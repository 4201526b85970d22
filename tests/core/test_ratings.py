"""The public `Ratings` has a row for each pair, and hands the pair's repeats on to a model."""

import numpy as np
import pytest

from app.core import Ratings, Scale, build_model
from app.core.interactions.log import Log
from app.core.interactions.rows import Interaction
from tests.samples import genre_events

DAY, MARCH = 86_400, 1_709_287_200
EVENTS = [(*row, MARCH - DAY) for row in genre_events() if row[1] != "m0"] + [
    (f"u{k}", "m0", "use", MARCH + 7 * DAY * week + k) for k in range(60) for week in range(5)
]


@pytest.fixture(scope="module")
def ratings():
    return Ratings.from_rows([("u7", "m0", 5, MARCH)], scale=Scale(), events=EVENTS)


def test_a_model_learns_and_observes_the_repeats(ratings):
    assert len(ratings) == len({row[:2] for row in EVENTS})
    model = build_model(ratings)
    assert model.blend.repeat_weights is not None
    positions = np.flatnonzero(ratings.users == ratings.user_ids.index("u3"))
    swapped = ratings.items[positions][::-1]
    for items, bought in ((None, model.index["m0"]), (swapped, swapped[0])):
        occasions = model.observe_rows(ratings, positions, items).history.occasions()
        assert np.count_nonzero(occasions.items == bought) == 5


@pytest.mark.parametrize("narrowed", [Ratings.masked, Ratings.subset])
def test_some_pairs_keep_their_own_repeats(ratings, narrowed):
    some = narrowed(ratings, (ratings.users % 3 > 0) & (ratings.items != 1))
    some = narrowed(some, some.users % 2 > 0)
    kept = {row[:2] for row in rows_of(some)}
    whole = Log.of_rows(Interaction(*row) for row in EVENTS).as_stored()
    log = some.as_log()
    assert rows_of(log.masked(np.isnan(log.values))) == [x for x in rows_of(whole) if x[:2] in kept]
    assert len(log) > len(some)


def test_the_stars_and_rows_without_times_have_no_repeats(ratings):
    assert rows_of(ratings.stars.as_log()) == [("u7", "m0", MARCH)]
    assert len(ratings.without_times().as_log()) == len(ratings)


def rows_of(table):
    return [
        (table.user_ids[user], table.item_ids[item], time)
        for user, item, time in zip(table.users, table.items, table.times, strict=True)
    ]
