"""The days that events are grouped by."""

import numpy as np

from app.core.interactions.occasions import DAY, day_of, days_of


def test_one_time_gets_the_day_that_it_gets_among_many():
    times = [None, -3.5 * DAY, -1, 0, 1, 2.5, 99_999_999.5, 1e8, 20_000 * DAY - 0.1, 20_000 * DAY]
    days = days_of(np.array(times, np.float64)).tolist()
    assert list(map(day_of, times)) == days
    assert len({*days}) == len(times)
