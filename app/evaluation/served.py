"""A model with a catalog, as a serving process would join them."""

from collections.abc import Iterable, Mapping

import numpy as np

from app.core import Model
from app.core.graph.content import ContentIndex, Features
from app.core.kernels.arrays import Indices

Contents = Mapping[str, Features]
"""The items of the catalog, rated or not."""


class Served:
    """The graph's items keep their indices, newer ones follow, and all others share the last."""

    def __init__(self, model: Model, contents: Contents) -> None:
        item_ids = model.item_ids + sorted(contents.keys() - model.index.keys())
        self._index = {item_id: index for index, item_id in enumerate(item_ids)}
        features, known = [contents.get(one, b"") for one in item_ids], len(model.item_ids)
        index = ContentIndex.of(features[:known], model.standing[:known])
        self.links = model.links(index.link(features, model.standing[model.indices(item_ids)]))

    def indices(self, item_ids: Iterable[str]) -> Indices:
        return np.array([self._index.get(one, len(self._index)) for one in item_ids], np.int64)
