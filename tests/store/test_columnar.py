"""What a rebuild reads is what is stored."""

import numpy as np
import pytest

from app.core import Ratings, Scale
from app.core.interactions.log import Log
from app.core.interactions.rows import Interaction
from app.store import columnar, exclusions, interactions


@pytest.mark.parametrize("rows_at_once", [1, 7, 10_000])
def test_columns_equal_the_rows(context, monkeypatch, rows_at_once):
    monkeypatch.setattr(columnar, "_ROWS", rows_at_once)
    rng, scale = np.random.default_rng(0), Scale(-10, 10)
    numbers = [4.0, 3.5, -0.1, 1e-9, *rng.normal(size=32).tolist()]
    times = [1e25, 1_700_000_000.123, 1_700_000_000.0, *numbers]
    user_ids = ["ann", "Ann", "a,b", "it's", "é\u2028", "日本", "007", "bot"]
    rated = [
        (user, f"i {k}\x85", numbers[(k + n) % 36], times[k] if k % 4 < 3 else None)
        for n, user in enumerate(user_ids)
        for k in range(n, 30)
    ]
    acted = [("zed", "x", "view", None), ("ann", "y", "dismiss", 5.5), ("bot", "y", "use", 1.0)]
    with context.writing() as (connection, _):
        rows = [Interaction(user, item, "rating", time, x) for user, item, x, time in rated]
        interactions.save(connection, rows + [Interaction(*row) for row in acted], 100)
        exclusions.add(connection, "bot", 0.0)
    with context.database.begin("snapshot") as connection:
        read = Ratings.of(Log.of(columnar.read_columns(connection, [].append), scale=scale))
    kept = [row for row in rated if row[0] != "bot"]
    expected = Ratings.from_rows(kept, scale=scale, events=acted[:2])
    for field in ("user_ids", "item_ids", "users", "items", "values", "times", "kinds"):
        np.testing.assert_array_equal(getattr(read, field), getattr(expected, field))
