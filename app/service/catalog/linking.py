"""Keeping the links by content in step with the items' texts and tags.

There are two ways to follow an edit. `Linking.after` places a few edited items with the regression
as it is, which is quick enough for a request. `Linking.renewed` fits the regression again and
places every item, which takes seconds in a large catalog and so runs in the background.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.alternatives import Content
from app.core.graph.content import ContentModel
from app.core.graph.content_config import CONFIG as CONTENT
from app.core.graph.content_search import ContentIndex
from app.core.graph.features import Features, features_of
from app.core.graph.links import ContentLinks, Placements
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.model import Model
from app.lazy import lazy
from app.service.catalog.columns import Column, moved
from app.service.catalog.families import product_of
from app.store.items import Item

# Placing one item takes about 0.1 ms, so these hold up a request for about as long as it runs.
_EDITS_AT_ONCE = 100
# The links are outdated once this share of the warm items has a new text.
_OUTDATED_SHARE = 0.01
# Placing all items of a large catalog in one call would double the process's memory.
_PLACED_TOGETHER = 5000
# After each edit, the next search by content indexes all edited items again. This bounds that.
_MAX_UNINDEXED = 2000


def _has_text(item: Item) -> bool:
    """Whether the item has content of its own. A variant's content counts for its product."""
    return bool(item.title or item.tags or item.description) and product_of(item) == item.id


def _fingerprint(item: Item) -> int:
    return hash((item.title, item.tags, item.description)) if _has_text(item) else 0


def _features(item: Item) -> Features:
    return features_of(item.title, item.tags, item.description) if _has_text(item) else b""


FINGERPRINT = Column(_fingerprint, np.int64)
ADDED = Column(lambda item: item.added or np.inf, np.float64)


class Texts(NamedTuple):
    """What linking needs to know of a catalog's items, by index."""

    item: Callable[[int], Item]
    fingerprints: Indices
    """A hash of each item's title, tags and description, which tells whether those changed."""
    added: Floats


@dataclass(frozen=True)
class Linking:
    """A catalog's links by content, with the features and the regression that give them."""

    features: NDArray[Any]
    fingerprints: Indices
    """For each item, the fingerprint of the text that its features were made from."""
    content: ContentModel
    links: ContentLinks
    index: ContentIndex
    """The items' features as of the last renewal."""
    is_edited: Mask
    """For each item, whether its features have changed since then."""
    edited_warm: int = 0
    """The number of warm items whose text has changed since the regression was fitted."""
    nodes_now: Indices | None = None
    """If the regression was fitted on an earlier graph, today's node for each of that graph's."""

    @classmethod
    def without_texts(cls, model: Model) -> "Linking":
        count = len(model.item_ids)
        features = np.full(count, b"", dtype=object)
        links = ContentLinks.of(Placements.none(count), count)
        content, index = (
            model.content_model([b""] * count),
            _index_of(model, features, np.arange(0)),
        )
        is_edited = np.zeros(count, np.bool_)
        return cls(features, np.zeros(count, np.int64), content, links, index, is_edited)

    @lazy
    def _index_of_edited(self) -> list[ContentIndex]:
        if not len(edited := np.flatnonzero(self.is_edited)):
            return []
        features = self.features[edited].tolist()
        return [ContentIndex.of(edited, features, np.ones(len(edited), np.bool_))]

    @property
    def searchable(self) -> Content:
        return Content(self.features, self.content.vocabulary, [self.index, *self._index_of_edited])

    def is_outdated(self, texts: Texts) -> bool:
        """Whether enough has changed to call for `renewed`."""
        return (
            self.nodes_now is not None
            or self.edited_warm > _OUTDATED_SHARE * self.content.vocabulary.documents
            or int(np.count_nonzero(self.is_edited)) > _MAX_UNINDEXED
            or not np.array_equal(self.fingerprints, texts.fingerprints)
        )

    def moved(self, sources: Indices | None) -> "Linking":
        """Return the linking after items were renumbered.

        `sources` has each item's old index, or -1 for a new item.
        """
        if sources is None:
            return self
        return replace(
            self,
            features=moved(self.features, sources, b""),
            fingerprints=moved(self.fingerprints, sources, 0),
            links=self.links.moved(sources),
            index=self.index.moved(sources, len(self.features)),
            is_edited=moved(self.is_edited, sources, False),
        )

    def on_graph(self, model: Model, sources: Indices, nodes_now: Indices) -> "Linking":
        """Carry the links over to another graph, where they serve until they are renewed.

        `nodes_now` has the new node of each old one, or -1 for an item that has left the graph.
        """
        linking = self.moved(sources)
        placed = linking.links.placements(np.arange(len(sources))).renumbered(nodes_now)
        if self.nodes_now is not None:
            nodes_now = moved(nodes_now, self.nodes_now, -1)
        links = ContentLinks.of(placed, len(model.item_ids))
        return replace(linking, links=links, nodes_now=nodes_now)

    def after(self, model: Model, texts: Texts, changed: Indices) -> "Linking":
        """Update the links for the latest few `changed` items, which are given oldest first.

        A cold item with a new text gets new neighbors now. Links to an edited warm item, and the
        rest of a large change, wait for `renewed`.
        """
        is_edited = self.fingerprints[changed] != texts.fingerprints[changed]
        return self._with_edits(model, texts, changed[is_edited][-_EDITS_AT_ONCE:])

    def with_edits_of(self, newer: "Linking", model: Model, texts: Texts) -> "Linking":
        """Follow the edits that `newer` has followed while this linking was being renewed."""
        is_followed = newer.fingerprints == texts.fingerprints
        is_edited = self.fingerprints != texts.fingerprints
        return self._with_edits(model, texts, np.flatnonzero(is_followed & is_edited))

    def renewed(self, model: Model, texts: Texts, pause: Callable[[], None]) -> "Linking":
        """Fit the regression again and place every item. `pause` is called between the steps."""
        features = self.features.copy()
        for index in np.flatnonzero(self.fingerprints != texts.fingerprints).tolist():
            features[index] = _features(texts.item(index))
            pause()
        content, blocks = model.content_model(features.tolist()), [Placements.none(0)]
        for start in range(0, len(features), _PLACED_TOGETHER):
            items = np.arange(start, min(start + _PLACED_TOGETHER, len(features)))
            blocks.append(model.place(content, items, features[items].tolist(), texts.added[items]))
            pause()
        links = ContentLinks.of(Placements.stack(blocks), len(model.item_ids))
        indexed = _index_of(model, features, np.arange(len(features)))
        is_edited = np.zeros(len(features), np.bool_)
        return Linking(features, texts.fingerprints, content, links, indexed, is_edited)

    def _with_edits(self, model: Model, texts: Texts, edited: Indices) -> "Linking":
        if not len(edited):
            return self
        features, fingerprints = self.features.copy(), self.fingerprints.copy()
        for index in edited.tolist():
            features[index] = _features(texts.item(index))
        fingerprints[edited] = texts.fingerprints[edited]

        cold = edited[model.link_counts.take(edited, mode="clip") < self.content.warm_from]
        links = self.links
        if len(cold):
            placed = model.place(self.content, cold, features[cold].tolist(), texts.added[cold])
            if self.nodes_now is not None:
                placed = placed.renumbered(self.nodes_now)
            links = links.after(cold, placed)
        is_edited = self.is_edited.copy()
        is_edited[edited] = True
        return replace(
            self,
            features=features,
            fingerprints=fingerprints,
            links=links,
            is_edited=is_edited,
            edited_warm=self.edited_warm + len(edited) - len(cold),
        )


def _index_of(model: Model, features: NDArray[Any], items: Indices) -> ContentIndex:
    are_cold = model.audiences.take(items, mode="clip") < CONTENT.warm_ratings
    return ContentIndex.of(items, features[items].tolist(), are_cold)
