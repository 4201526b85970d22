"""The bias that content gives an item which nobody has rated."""

import numpy as np
import pytest

from app.core.graph.content import ContentModel
from app.core.graph.features import features_of
from app.core.graph.links import ContentLinks, Placements
from app.core.kernels.sparse import Csr
from app.core.ranking import candidates
from tests.calls import configure


def test_an_item_with_the_words_of_all_the_best_does_not_outrank_them():
    biases = np.linspace(-1, 1, 100)
    features = [features_of(f"word{k // 5}", []) for k in range(100)]
    content = ContentModel.fit(features, np.full(100, 1000), biases)
    titles = ["word19 word18 word17", "word12", "word0"]
    placed = content.place(
        [features_of(one, []) for one in titles], np.zeros(3, int), np.ones(3, bool)
    )
    best, fair, worst = placed.neighbors.to_scipy(100) @ biases + placed.offsets
    assert best == pytest.approx(0.8, abs=1e-4)
    assert worst < -0.8 < 0.2 < fair < 0.3


def test_candidates_count_it_beside_what_an_item_inherits(monkeypatch):
    configure(monkeypatch, candidates, cold_candidates=1)
    # The graph has one node. Item 1 inherits more from it, and item 2 has a bias of its own.
    neighbors = Csr.of(np.array([0, 1, 1]), np.zeros(2), np.array([0.9, 0.5]))
    links = ContentLinks.of(Placements(neighbors, np.array([0, 0, 0.6]), np.ones(3)), 1)
    node, one = np.array([0]), np.ones(1)
    given = links, links.base.dependents, node[:0], node, one, one
    assert candidates.with_cold_items(*given).tolist() == [0, 1]
    assert candidates.with_cold_items(*given, links.base.offsets).tolist() == [0, 2]
