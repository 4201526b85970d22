"""Keeping the links by content in step with the items' texts and tags."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.core.graph.content import ContentModel
from app.core.graph.features import features_of
from app.core.graph.links import ContentLinks
from app.core.kernels.arrays import Floats
from app.core.model import Model
from app.service.catalog.columns import Change, Column
from app.service.catalog.families import product_of

FEATURES = Column(
    lambda x: features_of(x.title, x.tags, x.description) if product_of(x) == x.id else b"", object
)
ADDED = Column(lambda item: item.added or np.inf, np.float64)
# A change of this share of the warm items at once links every item again.
_BULK_SHARE = 0.01
# So do single edits of warm items, once each has paid for linking this many items; and the
# regression is fitted again once each has paid for this many warm ones. So edits stay cheap.
_ITEMS_AN_EDIT = 100
_WARM_ITEMS_AN_EDIT = 50


@dataclass(frozen=True)
class Linking:
    """The content links, the regression that makes them, and the edits that they lag."""

    links: ContentLinks
    content: ContentModel
    edited_warm: int = 0
    """Warm items edited since all items were last linked."""
    unfitted: int = 0
    """Warm items edited since the regression was fitted."""

    @classmethod
    def of(cls, model: Model, features: NDArray[Any], added: Floats) -> "Linking":
        content = model.content_model(listed := features.tolist())
        placed = model.place(content, np.arange(len(features)), listed, added)
        return cls(ContentLinks.of(placed, len(model.item_ids)), content)

    def after(
        self, model: Model, change: Change, old: NDArray[Any], new: NDArray[Any], added: Floats
    ) -> "Linking":
        """Relink after a change: a cold item at once, and a warm one's dependents later."""
        sources = change.indices if change.sources is None else change.sources[change.indices]
        differs = sources < 0
        differs[~differs] = old[sources[~differs]] != new[change.indices[~differs]]
        edited, content = change.indices[differs], self.content
        cold = edited[model.link_counts.take(edited, mode="clip") < content.warm_from]
        warm_items, all_warm = len(edited) - len(cold), content.vocabulary.documents
        edited_warm, unfitted = self.edited_warm + warm_items, self.unfitted + warm_items
        if warm_items > _BULK_SHARE * all_warm or edited_warm * _ITEMS_AN_EDIT > len(new):
            return Linking.of(model, new, added)
        if not len(cold):
            return Linking(self.links, content, edited_warm, unfitted)
        features = new[cold].tolist()
        if any(features) and unfitted * _WARM_ITEMS_AN_EDIT > all_warm:
            content, unfitted = model.content_model(new[: len(model.item_ids)].tolist()), 0
        placed = model.place(content, cold, features, added[cold])
        return Linking(
            self.links.after(change.sources, cold, placed), content, edited_warm, unfitted
        )
