"""The contract that every signal keeps, and the manual's recipe for a new one."""

import mmap
import re
import subprocess
import sys

import numpy as np
import pytest

from app.core import DefaultConfig, Scale
from app.core.build import build_model
from app.core.graph.features import features_of
from app.core.graph.links import ContentLinks
from app.core.interactions.history import History
from app.core.interactions.log import Log
from app.core.interactions.partitioned import Partitioned
from app.core.interactions.rows import Interaction
from app.core.kernels.runner import Runner
from app.core.ranking.feedback import Feedback
from app.core.ranking.signals import SIGNALS
from app.store.snapshot import Snapshot, read_snapshot
from tests.samples import ROOT

ITEMS, NEW_ITEMS = 700, 3
START, DAY = 1e9, 86_400
pytestmark = pytest.mark.xdist_group("signals")


def purchases():
    """Sparse orders with times and repeats, which every signal can be fitted to."""
    rng = np.random.default_rng(0)
    for user in range(900):
        first = int(rng.integers(ITEMS))
        for day, step in enumerate([0, 1, 2, 3, 0]):
            item = f"{(first + step) % ITEMS:03}"
            yield Interaction(f"u{user}", item, "use", START + (user + day) * DAY)


@pytest.fixture(scope="module")
def model():
    return build_model(Log.of_rows(purchases()))


@pytest.fixture(scope="module")
def links(model):
    """A catalog in which items share a tag with their neighbors, and a few are new."""
    count = len(model.item_ids) + NEW_ITEMS
    features = [features_of(None, [f"range {k % len(model.item_ids) // 10}"]) for k in range(count)]
    content = model.content_model(features)
    placed = model.place(content, np.arange(count), features, np.full(count, np.inf))
    return ContentLinks.of(placed, len(model.item_ids))


@pytest.fixture(params=SIGNALS, ids=lambda kind: kind.name)
def signal(request, model):
    fitted = model.blend.find(request.param)
    assert fitted is not None
    return fitted


def feedback_of(model, links, items):
    """Someone who bought these items, a day apart and long ago."""
    rows = [Interaction("", "", "use", START + day * DAY) for day in range(len(items))]
    history = History.of_rows(rows, np.array(items, np.int64))
    return Feedback(model.observations(history, links, now=2 * START))


def scores(signal, feedback, weight=1.0):
    """The signal's profile with equal weights, and its score for each node."""
    profile = signal.profile(feedback, np.full(len(signal.default_weights), weight))
    return profile, signal.score(profile, np.arange(feedback.links.oov + 1))


def test_it_proposes_its_best_node_and_its_scores_are_linear_in_its_weights(signal, model, links):
    feedback = feedback_of(model, links, [5, 20, 5, links.oov + 1])
    profile, found = scores(signal, feedback)
    assert found.max() > 0
    assert found.argmax() in signal.propose(profile)
    np.testing.assert_allclose(scores(signal, feedback, 3.0)[1], 3 * found, rtol=1e-4, atol=1e-6)


def test_it_can_be_fitted_to_an_empty_log_or_declines(signal):
    fitted = signal.fit(Partitioned.of(Log.of_rows([], scale=Scale())), DefaultConfig())
    assert fitted is None or type(Runner().get(fitted)) is type(signal)


def test_an_empty_history_gives_no_personal_score(signal, model, links):
    feedback = feedback_of(model, links, [])
    profile, found = scores(signal, feedback)
    assert np.isfinite(found).all()
    assert not (signal.is_personal and found.any())
    assert (signal.propose(profile) <= links.oov).all()
    shares = signal.attribute(feedback, profile, np.arange(4))
    assert shares is None or shares.shape == (4, 0)


def test_an_unknown_item_gets_no_score_and_gives_none(signal, model, links):
    unknown = links.size + 7
    assert scores(signal, feedback_of(model, links, [5, 20]))[1][links.oov] == 0
    found = scores(signal, feedback_of(model, links, [unknown]))[1]
    assert np.isfinite(found).all()
    assert not (signal.is_personal and found.any())


def test_attributions_add_up_to_the_scores(signal, model, links):
    feedback = feedback_of(model, links, [5, 20, 3, links.oov + 1])
    profile, on_nodes = scores(signal, feedback)
    items = np.arange(links.size)
    shares = signal.attribute(feedback, profile, items)
    if shares is None:
        # Then it names no other item: it is the same for everyone, or about the very item.
        assert signal.scores_repeats or not signal.is_personal
        return
    rows = links.interpolation(items)
    expected = on_nodes[links.nodes_of(items)]
    if (passed := signal.pass_to_cold_items(profile, rows.nodes, [])) is not None:
        expected = expected + rows.inherited(passed)
    assert expected.any()
    np.testing.assert_allclose(shares.sum(axis=1), expected, rtol=1e-4, atol=1e-6)


def test_it_scores_the_same_after_a_snapshot(signal, model, links):
    whole = Snapshot.of(model)
    pages = mmap.mmap(-1, whole.size)
    pages.write(whole.read(0, whole.size))
    restored = read_snapshot(pages).blend.find(type(signal))
    feedback = feedback_of(model, links, [5, 20, 5, links.oov + 1])
    np.testing.assert_array_equal(scores(restored, feedback)[1], scores(signal, feedback)[1])


RECIPE = """
{signal}
from app.core.ranking.signals import SIGNALS
SIGNALS.append(Shared)
from app.store.snapshot_format import RECORDS, Record
RECORDS.update({record})

from fastapi.testclient import TestClient
from app.api import create_app
from app.service.context import open_context
from app.settings import Settings
from tests.calls import load_genres, ok

with open_context(Settings()) as context, TestClient(create_app(Settings())) as api:
    load_genres(api, context)
    schemas = ok(api.get("/openapi.json"))["components"]["schemas"]
    assert "shared" in schemas["ScoreParts"]["required"]
    entry = ok(api.get("/users/u0/recommendations"))["recommendations"][0]
    parts = entry["score_parts"]
    assert parts["shared"] > 0 and entry["picked_with"]
    assert abs(parts.pop("liking") * sum(parts.values()) - entry["score"]) < 1e-6
"""


def test_the_manuals_recipe_adds_a_signal_to_the_service(monkeypatch):
    """In a process of its own, since the API's schemas are made when they are imported."""
    page = (ROOT / "docs" / "architecture.md").read_text()
    signal, record = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    script = RECIPE.format(signal=signal, record=record)
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
