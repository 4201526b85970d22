"""Keeping the links by content in step with the items' titles and tags."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.core.graph.content import ContentIndex, features_of
from app.core.graph.links import ContentLinks
from app.core.kernels.arrays import Indices
from app.core.model import Model
from app.service.catalog.columns import Change, Column

FEATURES = Column(lambda item: features_of(item.title, item.tags), object)
# A change of this share of the warm items at once links every item again.
_BULK_SHARE = 0.01
# So do single edits of warm items, once each has paid for linking this many items; and the index is
# made again once each has paid for this many warm ones. So no stream of edits costs much.
_ITEMS_AN_EDIT = 100
_WARM_ITEMS_AN_EDIT = 3000


@dataclass(frozen=True)
class Linking:
    """The content links, with the index that makes them and counts of the edits that they lag."""

    links: ContentLinks
    index: ContentIndex
    edited_warm: int = 0
    """Warm items edited since all items were last linked."""
    unindexed: int = 0
    """Warm items edited since the index was made."""

    @classmethod
    def of(cls, model: Model, features: NDArray[Any]) -> "Linking":
        index = _index(model, features)
        counts = _counts(model, np.arange(len(features)))
        return cls(model.links(index.link(features.tolist(), counts)), index)

    def after(
        self, model: Model, change: Change, old: NDArray[Any], new: NDArray[Any]
    ) -> "Linking":
        """Relink after a change: a cold item at once, and a warm one's dependents later."""
        sources = change.indices if change.sources is None else change.sources[change.indices]
        differs = sources < 0
        differs[~differs] = old[sources[~differs]] != new[change.indices[~differs]]
        edited, index = change.indices[differs], self.index
        cold = edited[_counts(model, edited) < index.warm_from]
        warm_items = len(edited) - len(cold)
        edited_warm, unindexed = self.edited_warm + warm_items, self.unindexed + warm_items
        if warm_items > _BULK_SHARE * index.warm_items or edited_warm * _ITEMS_AN_EDIT > len(new):
            return Linking.of(model, new)
        if not len(cold):
            return Linking(self.links, index, edited_warm, unindexed)
        features = new[cold].tolist()
        if any(features) and unindexed * _WARM_ITEMS_AN_EDIT > index.warm_items:
            index, unindexed = _index(model, new), 0
        fresh = model.links(index.link(features, _counts(model, cold)))
        links = self.links.after(change.sources, cold, fresh.neighbors(np.arange(len(features))))
        return Linking(links, index, edited_warm, unindexed)


def _index(model: Model, features: NDArray[Any]) -> ContentIndex:
    return ContentIndex.of(features[: len(model.item_ids)].tolist(), model.link_counts[:-1])


def _counts(model: Model, indices: Indices) -> Indices:
    return model.link_counts[np.minimum(indices, len(model.item_ids))]
