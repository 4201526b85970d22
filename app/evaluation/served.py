"""A model with a catalog, as a serving process would join them."""

from collections.abc import Iterable, Mapping

import numpy as np

from app.core.graph.features import Features
from app.core.graph.links import ContentLinks
from app.core.kernels.arrays import Indices
from app.core.model import Model

Contents = Mapping[str, Features]
"""The items of the catalog, rated or not."""


class Served:
    """Indices and content links for a catalog. Items newer than the graph follow its own."""

    def __init__(self, model: Model, contents: Contents) -> None:
        item_ids = model.item_ids + sorted(contents.keys() - model.index.keys())
        self._index = {item_id: index for index, item_id in enumerate(item_ids)}
        features, items = [contents.get(one, b"") for one in item_ids], np.arange(len(item_ids))
        placed = model.place(
            model.content_model(features), items, features, np.full(len(items), np.inf)
        )
        self.links = ContentLinks.of(placed, len(model.item_ids))

    def indices(self, item_ids: Iterable[str]) -> Indices:
        return np.array([self._index.get(one, len(self._index)) for one in item_ids], np.int64)
