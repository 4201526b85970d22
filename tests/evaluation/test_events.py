import json
import re
from pathlib import Path

import numpy as np

from tests.samples import genre_events, genre_rows, serial_rows


def write(name, header, rows):
    Path(name).write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return name


def report(sfr, *words):
    return json.loads(sfr("evaluate", "--json", *words).stdout)


def test_events_alone_are_judged_by_their_lists(sfr):
    file = write("events.csv", "user,item,event", genre_events())
    orders = report(sfr, "--events", file)["ranking"]["10"]
    assert orders["recommendations"]["ndcg"] > 2 * orders["popularity"]["ndcg"]
    assert "recall@20" in sfr("evaluate", "--events", file, "--report=out.html").stdout
    assert "--events" in sfr("evaluate", file).stderr


def test_a_published_split_of_pairs(sfr):
    pairs = [row[:2] for row in genre_events() if row[2] == "use"]
    train = write("train.csv", "user,item", [row for k, row in enumerate(pairs) if k % 5])
    found = report(sfr, train, "--kind=use", "--test", write("test.csv", "user,item", pairs[::5]))
    assert found["test_pairs"] == len(pairs[::5])
    assert found["ranking"]["10"]["recommendations"]["recall"] > 0.9


def test_events_beside_ratings_leave_the_error_alone(sfr):
    ratings = write("ratings.csv", "user,item,rating", genre_rows(users=40))
    events = write("events.csv", "user,item,event", genre_events(users=40))
    alone, both = report(sfr, ratings), report(sfr, ratings, "--events", events)
    assert both["accuracy"]["all"]["methods"] == alone["accuracy"]["all"]["methods"]
    assert both["ranking"] != alone["ranking"]


def test_a_replay_of_purchases_counts_each_at_its_first_time(sfr):
    rows = [(user, item, "purchase", moment) for user, item, _, moment in serial_rows()]
    again = [(*row[:3], 1.1e9) for row in rows[:500]]
    file = write("events.csv", "user,item,event,timestamp", rows + again)
    whole = report(sfr, "--events", file, "--by-time")["all"]
    assert (whole["cases"], whole["rmse"]) == (len(rows) / 5, None)
    assert whole["ndcg"]["recommendations"] > 3 * whole["ndcg"]["most_rated_lately"]


def grocery(users=150, weeks=12):
    """Each user buys most of their own six staples every week, and one thing at random."""
    rng = np.random.default_rng(0)
    return [
        (f"u{user}", f"i{item}", "purchase", 1.6e9 + 86_400 * (7 * week + user % 7))
        for user in range(users)
        for staples in [rng.choice(200, 6, replace=False)]
        for week in range(weeks)
        for item in [*staples[rng.random(6) < 0.7], rng.integers(200)]
    ]


def test_a_grocerys_next_order_is_foretold_by_repeats(sfr):
    file = write("events.csv", "user,item,event,timestamp", grocery())
    found = report(sfr, "--events", file)["repeats"]
    assert (found["task"], found["repeated_share"] > 0.7) == ("next_order", True)
    assert found["orders"]["include"]["ndcg"] > 0.75 > 0.1 > found["orders"]["exclude"]["ndcg"]
    file = write("few.csv", "user,item,event,timestamp", grocery(40, 4))
    text = sfr("evaluate", "--events", file, "--by-time").stdout
    assert "The next order" in text
    assert not re.search(r"(?i)\b(un)?rat(e|ing)|RMSE", text)


def test_where_few_go_back_the_fit_does_not_put_their_own_items_first(sfr):
    rows = [(user, item, "view", int(moment) % 10) for user, item, _, moment in serial_rows(900)]
    back = [(*row[:3], 8) for row in rows[::32]]
    file = write("clicks.csv", "user,item,event,timestamp", [x for x in rows if x[3] < 8] + back)
    found = report(sfr, "--events", file)["repeats"]
    assert found["task"] == "next_click"
    assert "timestamp=NAME" in sfr("evaluate", "--events", file, "--columns=timestamp=-").stderr
    assert found["orders"]["include"]["mrr"] > 2 * found["orders"]["own_first"]["mrr"]
