import numpy as np

from app.core.graph import content_search
from app.core.graph.content_search import ContentIndex
from app.core.graph.features import FeatureTable, features_of
from app.core.graph.tfidf import Vocabulary
from tests.calls import configure

TITLES = ["red wool hat", "red wool scarf", "red pan", *(f"red thing{k}x" for k in range(50))]
FEATURES = [features_of(title, ()) for title in TITLES]
VOCABULARY = Vocabulary.of(FeatureTable.of(FEATURES), len(FEATURES))
INDEX = ContentIndex.of(np.arange(len(TITLES)), FEATURES, np.arange(len(TITLES)) != 1)


def found(index, seed, count=60, only_cold=False):
    (items,) = index.closest([FEATURES[seed]], VOCABULARY, count, only_cold=only_cold)
    return items[items >= 0].tolist()


def test_a_search_spends_its_budget_on_the_rare_features(monkeypatch):
    assert found(INDEX, 0)[:2] == [0, 1]
    assert len(found(INDEX, 0)) == len(TITLES)
    assert 1 not in found(INDEX, 0, only_cold=True)
    configure(monkeypatch, content_search, postings=1)
    assert {0, 1} <= {*found(INDEX, 0)} < {*range(len(TITLES))}
    assert len(found(INDEX, 2)) > 1


def test_an_index_follows_a_move():
    assert found(INDEX.moved(np.array([-1, 2, 1]), len(TITLES)), 0) == [2, 1]
