import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import ttest_rel

from app.evaluation.comparison import Trial, compare
from app.evaluation.verdict import Verdict
from tests.calls import ok
from tests.evaluation.test_events import grocery, report, write
from tests.samples import genre_rows, serial_rows

TIMED = "user,item,rating,timestamp"


def test_the_margin_is_that_of_a_paired_t_test_and_a_users_cases_count_as_one():
    ours, theirs = np.random.default_rng(0).random((2, 50))
    trials = [Trial(k, 5, 1, ours[k], {"weak": 0, "strong": theirs[k]}) for k in range(50)]
    low, high = ttest_rel(ours, theirs).confidence_interval()
    for found in (compare(trials).all, compare(trials * 10).all):
        assert (found.alternative, found.margin) == ("strong", pytest.approx((high - low) / 2))
    assert compare(trials, lower_wins=True).all.alternative == "weak"
    assert compare(trials[:19]).all.result == "too_few_users"


def test_it_says_for_which_users_it_is_no_better():
    hits = {0: (0, 1), 2: (1, 1), 5: (1, 1), 20: (5.6, 1)}
    trials = [
        Trial(1000 * history + k, history, 10, sfr, {"popularity": simple})
        for history, (sfr, simple) in hits.items()
        for k in range(50)
    ]
    overall, groups, *_ = Verdict(basis="replay", lists=compare(trials)).sentences
    assert overall.startswith("Recommendations are better than the most popular items.")
    assert "19.0 were in their top ten, against 10.0. That is 1.9 times as many" in overall
    assert groups == (
        "They are worse for users with no earlier items (25% of the cases). "
        "They are not clearly better for users with 1 to 10 earlier items (50% of the cases)."
    )


def test_it_claims_nothing_for_users_that_were_not_tested_or_for_rounding():
    trials = [Trial(k, 20 + k, 1, 1, {"popularity": 0}) for k in range(90)]
    groups = Verdict(basis="replay", lists=compare(trials)).sentences[1]
    assert groups.endswith("users with 11 or more earlier items.")
    alike = (one._replace(sfr=1e-9) for one in trials)
    assert compare(alike).all.result == "no_clear_difference"


def test_noise_is_not_called_better(sfr):
    rng = np.random.default_rng(0)
    rows = [(u, i, rng.integers(1, 6)) for u in range(200) for i in rng.choice(80, 15, False)]
    verdict = report(sfr, write("noise.csv", "user,item,rating", rows))["verdict"]
    assert verdict["lists"]["all"]["result"] == "no_clear_difference"
    assert verdict["ratings"]["all"]["result"] != "better"


def test_every_form_opens_with_the_verdict_and_ends_with_the_paper(sfr):
    file = write("ratings.csv", "user,item,rating", genre_rows(items=60))
    found, text = report(sfr, file), sfr("evaluate", file, "--report=out.html").stdout
    verdict = found["verdict"]
    assert (next(iter(found)), next(iter(verdict))) == ("verdict", "sentences")
    assert (verdict["basis"], verdict["ratings"]["all"]["result"]) == ("random_split", "better")
    assert verdict["ratings"]["all"]["sfr"] == pytest.approx(
        found["accuracy"]["all"]["methods"]["sfr"]["mae"]
    )
    for page in (" ".join(text.split()), Path("out.html").read_text()):
        parts = verdict["sentences"][0], "Top ten lists", "Interest centers", "Linearity"
        assert sorted(parts, key=page.index) == list(parts)


def test_with_times_it_rests_on_the_replay(sfr):
    file = write("ratings.csv", TIMED, serial_rows())
    usual, replayed = (report(sfr, file, *more)["verdict"] for more in ((), ["--by-time"]))
    assert (usual["basis"], usual["lists"]) == ("replay", replayed["lists"])
    assert any("trust the replay" in one for one in usual["sentences"])
    loaded_at_once = [(*row[:3], 1e9 + int(row[0][1:])) for row in genre_rows()]
    assert (
        report(sfr, write("bulk.csv", TIMED, loaded_at_once))["verdict"]["basis"] == "random_split"
    )


def test_the_database_gives_the_report_of_its_files(sfr, api):
    assert "no ratings or events" in sfr("evaluate").stderr
    events = write("events.csv", "user,item,event,timestamp", grocery(60, 6))
    ok(api.post("/imports/events", content=Path(events).read_bytes()))
    found = json.loads(sfr("evaluate", "--json").stdout)
    assert found == report(sfr, "--events", events)
    assert found["verdict"]["repeats"]["sfr"] > 0.5
    ok(api.put("/users/u0/ratings/i1", json={"rating": 4}))
    assert "The next order" in sfr("evaluate").stdout
    assert "--scale needs a FILE" in sfr("evaluate", "--scale=1:5").stderr


def test_no_database_is_created_only_to_find_it_empty(sfr):
    assert "give a FILE" in sfr("evaluate").stderr
    assert not Path("sfr.db").exists()
