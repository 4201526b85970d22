"""What goes with a product or a cart, by behaviour alone: never because two texts are alike."""

from typing import NamedTuple

import numpy as np

from app.core.kernels.arrays import Indices
from app.core.kernels.compact import submatrix
from app.core.model import Model
from app.core.ranking.scorers import Listed
from app.core.ranking.signals import Ease


class TogetherConfig(NamedTuple):
    by_audience: float = 0.01
    """The weight of the similarity by audience, beside EASE's weights. It fills the list of an
    item that few people chose, which EASE links to little."""


CONFIG = TogetherConfig()


class Together(Listed):
    """Scores items by EASE's weights from the `seeds`, plus a little similarity by audience."""

    def __init__(self, model: Model, seeds: Indices) -> None:
        ease = model.blend.find(Ease)
        assert ease is not None
        self._seeds, nodes = seeds, np.minimum(seeds, len(model.item_ids))
        matrices = ease.matrix, model.similarity.by_audience
        linked = np.concatenate([one.take(nodes).columns for one in matrices])
        self._linked = np.setdiff1d(linked.astype(np.int64), seeds)
        by_ease, by_audience = (submatrix(one, nodes, self._linked) for one in matrices)
        self._parts = by_ease + CONFIG.by_audience * by_audience
        scores = self._parts.sum(axis=0)
        super().__init__(self._linked[scores > 0], scores[scores > 0])

    def main_seeds(self, items: Indices) -> Indices:
        """For each of some listed items, the seed that adds most to its score."""
        parts = self._parts[:, np.searchsorted(self._linked, items)]
        return np.asarray(self._seeds[parts.argmax(axis=0)])
