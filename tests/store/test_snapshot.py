"""A model as a file."""

import collections
import dataclasses
import inspect
import mmap

import numpy as np
import pytest

from app.core import DefaultConfig, PaperConfig, Ratings, build, build_model
from app.core.interactions.log import Log
from app.core.interactions.rows import Interaction
from app.core.ranking.signals import SIGNALS
from app.core.user import UserModel
from app.store import snapshot
from app.store.snapshot_format import RECORDS, Record
from tests.samples import genre_rows, rated, serial_rows


def write(model, file):
    whole = snapshot.Snapshot.of(model)
    file.writelines(whole.read(start, 10_000) for start in range(0, whole.size, 10_000))
    file.flush()
    assert file.tell() == whole.size


@pytest.mark.parametrize("config", [DefaultConfig(p=1), PaperConfig()], ids=["default", "paper"])
def test_a_snapshot_is_mapped_and_predicts_the_same(config, tmp_path):
    model = build_model(Ratings.from_rows(genre_rows()), config)
    with (tmp_path / "graph").open("w+b") as file:
        write(model, file)
        mapped = snapshot.map_snapshot(file)
    values = [
        UserModel(one, one.observations(rated([0, 1], [5, 1]))).sfr.values
        for one in (model, mapped)
    ]
    np.testing.assert_array_equal(*values)
    assert (mapped.config, mapped.item_ids) == (config, model.item_ids)
    assert isinstance(mapped.blend.signals[0].matrix.values.base.base.obj, mmap.mmap)


def test_a_fitted_blend_scores_the_same_from_a_snapshot(tmp_path):
    rows = serial_rows(users=400, items=900)  # Sparse, and with all that any signal needs.
    kinds = [("view", 1), ("use", 2), ("use", 1e5)]
    events = [(f"v{u}", i, kind, t + later) for u, i, _, t in rows for kind, later in kinds]
    events += [(f"w{u}", i, "view", t) for u, i, _, t in rows]
    model = build.build_model(
        Log.of_rows(
            [Interaction(u, i, "rating", t, x) for u, i, x, t in rows]
            + [Interaction(*one, value=one[3] % 7) for one in events]
        )
    )
    with (tmp_path / "graph").open("w+b") as file:
        write(model, file)
        both = model, snapshot.map_snapshot(file)
    users = [UserModel(one, one.observations(rated([0, 1], [5, 4], [1, 2]))) for one in both]
    for repeats in (False, True):
        scorers = (one.recommender(repeats=repeats) for one in users)
        np.testing.assert_array_equal(*(one.score(np.arange(60)).scores for one in scorers))
    np.testing.assert_array_equal(*(one.typical_values for one in both))
    assert both[1].blend.repeat_weights is not None
    assert [type(one) for one in both[1].blend.signals] == SIGNALS


def test_a_snapshot_of_another_format_is_refused():
    pages = mmap.mmap(-1, 64)
    pages.write(b"sfr-graph 999\n{}\n")
    with pytest.raises(snapshot.UnreadableSnapshotError, match="sfr-graph 999"):
        snapshot.read_snapshot(pages)


@pytest.mark.parametrize("name", RECORDS)
def test_the_format_describes_every_attribute(name):
    kind, attributes = RECORDS[name]
    assert sorted(attributes.values()) == sorted(inspect.signature(kind).parameters)


def test_a_rename_in_the_code_leaves_the_file_as_it_is(monkeypatch, tmp_path):
    def written(model):
        with (tmp_path / "graph").open("w+b") as file:
            write(model, file)
            return snapshot.checksum(file), snapshot.map_snapshot(file)

    model = build_model(Ratings.from_rows(genre_rows()))
    before, _ = written(model)
    stars = collections.namedtuple("Stars", ["fewest", "most"])
    monkeypatch.setitem(RECORDS, "Scale", Record(stars, {"low": "fewest", "high": "most"}))
    after, mapped = written(dataclasses.replace(model, scale=stars(1.0, 5.0)))
    assert (after, mapped.scale.most) == (before, 5)
