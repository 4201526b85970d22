import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from app.core import DefaultConfig, Ratings
from app.evaluation.folds import Catalog
from app.evaluation.loop import cross_validate
from app.evaluation.splitters import replay
from tests.samples import genre_rows, serial_rows


def write(rows, header="user,item,rating,timestamp"):
    lines = [header, *(",".join(map(str, row)) for row in rows)]
    Path("ratings.csv").write_text("\n".join(lines))
    return "ratings.csv"


def test_nothing_later_than_a_case_is_known():
    ratings = Ratings.from_rows(serial_rows(users=40)).as_log()
    folds = list(replay(ratings, Catalog()))
    assert all(fold.train.times.max() < fold.times.min() for fold in folds)
    results = cross_validate(folds, {"known": lambda x: x.observations.times}, DefaultConfig())
    assert len(results) == pytest.approx(len(ratings) / 5, abs=1)
    for result in results:
        (now,) = folds[result.fold].times[result.positions]
        own = ratings.times[ratings.of_user(ratings.user_ids.index(result.user_id))]
        assert sorted(result.answers["known"]) == sorted(own[own < now])


def test_folds_with_the_same_training_data_share_a_model():
    first, second = replay(Ratings.from_rows(serial_rows(40)).as_log(), Catalog(), [0.8, 0.9])
    folds = first, replace(first, history_limit=3), second
    results = cross_validate(folds, {"model": lambda case: case.model}, DefaultConfig())
    models = {one.fold: one.answers["model"] for one in results}
    assert models[0] is models[1] is not models[2]
    assert {one.history_length for one in results.with_history_limit(3)} == {3}


def test_the_report_sets_the_replay_beside_simpler_orders(sfr):
    file = write(serial_rows())
    report = json.loads(sfr("evaluate", file, "--by-time", "--json", "--predictions=out").stdout)
    ndcg = report["all"]["ndcg"]
    assert ndcg["recommendations"] > ndcg["time_blind"] > ndcg["most_rated_lately"] > 0
    assert {*report["light_users"]} == {"1", "3", "10"}
    rows = list(csv.DictReader(Path("out").read_text().splitlines()))
    errors = [float(row["sfr"]) - float(row["rating"]) for row in rows]
    assert report["all"]["rmse"] == pytest.approx(np.sqrt(np.mean(np.square(errors))), abs=1e-5)
    text = sfr("evaluate", file, "--by-time", "--report=out.html").stdout
    assert all("most rated lately" in one for one in (text, Path("out.html").read_text()))


def test_orders_give_the_next_item(sfr):
    rows = [(*row[:3], k % 8 + 1) for k, row in enumerate(serial_rows())]
    file = write(rows, "user,item,rating,order")
    assert "needs times" in sfr("evaluate", file, "--by-time").stderr
    options = "--by-time", "--json", "--columns=timestamp=order"
    report = json.loads(sfr("evaluate", file, *options).stdout)
    assert (report["next_item"], report["all"]["cases"]) == (True, 300)
    assert report["all"]["ndcg"]["recommendations"] > 0.9


def test_items_held_out_whole_gain_from_their_tags(sfr):
    Path("items.csv").write_text("id,tags\n" + "".join(f"m{k},genre {k % 3}\n" for k in range(30)))
    file = write(genre_rows(), "user,item,rating")
    found = json.loads(sfr("evaluate", file, "--items=items.csv", "--json").stdout)["new_items"]
    assert found["rmse"] < 0.8 * found["unlinked_rmse"]


def test_tune_can_aim_at_the_replay(sfr, monkeypatch):
    rows = genre_rows(users=60, items=21, density=0.7)
    times = 1e9 + np.random.default_rng(0).permutation(len(rows))
    monkeypatch.setenv("SFR_NOISE", "20")
    file = write([(*row, moment) for row, moment in zip(rows, times, strict=True)])
    lines = sfr("tune", file, "--by-time").stdout.splitlines()
    assert lines[1].startswith("# nDCG@10")
    assert float(dict(line.split("=") for line in lines[2:])["SFR_NOISE"]) < 1
