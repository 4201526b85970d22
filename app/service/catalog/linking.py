"""Keeping the links by content in step with the items' titles and tags."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.core.graph.content import ContentIndex, features_of
from app.core.graph.links import Links
from app.core.kernels.arrays import Indices
from app.core.model import Model
from app.service.catalog.columns import Change, Column

FEATURES = Column(lambda item: features_of(item.title, item.tags), object)
# A change of this share of the lenders at once links every item again.
_BULK_SHARE = 0.01
# So do single edits of lenders, once each has paid for linking this many items; and the index is
# made again once each has paid for this many lenders. So no stream of edits costs much.
_ITEMS_AN_EDIT = 100
_LENDERS_AN_EDIT = 3000


@dataclass(frozen=True)
class Linking:
    links: Links
    index: ContentIndex
    edited_lenders: int = 0
    """Since all items were last linked."""
    unindexed: int = 0
    """Since the index was made."""

    @classmethod
    def of(cls, model: Model, features: NDArray[Any]) -> "Linking":
        index = _index(model, features)
        counts = _counts(model, np.arange(len(features)))
        return cls(model.links(index.link(features.tolist(), counts)), index)

    def after(
        self, model: Model, change: Change, old: NDArray[Any], new: NDArray[Any]
    ) -> "Linking":
        """An edited item is linked at once. Its borrowers follow a lender's edit later."""
        sources = change.indices if change.sources is None else change.sources[change.indices]
        differs = sources < 0
        differs[~differs] = old[sources[~differs]] != new[change.indices[~differs]]
        edited, index = change.indices[differs], self.index
        borrowers = edited[_counts(model, edited) < index.enough]
        lenders = len(edited) - len(borrowers)
        edited_lenders, unindexed = self.edited_lenders + lenders, self.unindexed + lenders
        if lenders > _BULK_SHARE * index.lenders or edited_lenders * _ITEMS_AN_EDIT > len(new):
            return Linking.of(model, new)
        if not len(borrowers):
            return Linking(self.links, index, edited_lenders, unindexed)
        features = new[borrowers].tolist()
        if any(features) and unindexed * _LENDERS_AN_EDIT > index.lenders:
            index, unindexed = _index(model, new), 0
        fresh = model.links(index.link(features, _counts(model, borrowers)))
        links = self.links.after(change.sources, borrowers, fresh.lenders(np.arange(len(features))))
        return Linking(links, index, edited_lenders, unindexed)


def _index(model: Model, features: NDArray[Any]) -> ContentIndex:
    return ContentIndex.of(features[: len(model.item_ids)].tolist(), model.standing[:-1])


def _counts(model: Model, indices: Indices) -> Indices:
    return model.standing[np.minimum(indices, len(model.item_ids))]
