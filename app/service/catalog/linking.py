"""Keeping the links by content in step with the items' titles and tags."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.core.graph.content import ContentIndex, features_of
from app.core.graph.links import Links
from app.core.kernels.arrays import Indices
from app.core.kernels.sparse import Rows
from app.core.model import Model
from app.service.catalog.columns import Change, Column

FEATURES = Column(lambda item: features_of(item.title, item.tags), object)
# Linking every item again after each edit of a lender would make a stream of edits cost too much.
_STALE_SHARE = 0.01


@dataclass(frozen=True)
class Linking:
    links: Links
    index: ContentIndex
    edited_lenders: int = 0
    """Since all items were last linked."""
    index_is_stale: bool = False

    @classmethod
    def of(cls, model: Model, features: NDArray[Any]) -> "Linking":
        index = _index(model, features)
        counts = _counts(model, np.arange(len(features)))
        return cls(model.links(index.link(features.tolist(), counts)), index)

    def after(
        self, model: Model, change: Change, old: NDArray[Any], new: NDArray[Any]
    ) -> "Linking":
        """An edited item is always linked to the lenders as they are now."""
        sources = change.sources[change.indices]
        differs = sources < 0
        differs[~differs] = old[sources[~differs]] != new[change.indices[~differs]]
        if not differs.any():
            return self
        edited = change.indices[differs]
        lends = _counts(model, edited) >= self.index.enough
        edited_lenders = self.edited_lenders + int(lends.sum())
        if edited_lenders > _STALE_SHARE * np.count_nonzero(model.standing >= self.index.enough):
            return Linking.of(model, new)
        stale, borrowers = self.index_is_stale or bool(lends.any()), edited[~lends]
        if not len(borrowers):
            return Linking(self.links, self.index, edited_lenders, stale)
        index = _index(model, new) if stale else self.index
        fresh = index.link(new[borrowers].tolist(), _counts(model, borrowers))
        rows = change.sources.copy()
        rows[borrowers] = self.links.lenders.height + np.arange(len(borrowers))
        lenders = Rows.stack([self.links.lenders, fresh]).take(rows)
        return Linking(model.links(lenders), index, edited_lenders)


def _index(model: Model, features: NDArray[Any]) -> ContentIndex:
    return ContentIndex.of(features[: len(model.item_ids)].tolist(), model.standing[:-1])


def _counts(model: Model, indices: Indices) -> Indices:
    return model.standing[np.minimum(indices, len(model.item_ids))]
