"""One graph joined with the items as they are now. A request uses one of these from end to end."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.core.graph.links import Links
from app.core.kernels.arrays import Indices, Mask
from app.core.model import Model
from app.service.catalog.columns import Change, Column, Columns
from app.service.catalog.inverted import InvertedIndex
from app.service.catalog.linking import FEATURES, Linking
from app.service.catalog.places import Places
from app.service.catalog.stored import StoredItems
from app.store.items import Item
from app.store.state import Revision
from app.text import folded

_VISIBLE = Column(lambda item: item.visible, bool)
_SEARCHED = Column(
    lambda item: None if item.deleted else folded(f"{item.id} {item.title or ''}"), object
)


@dataclass(frozen=True)
class Catalog:
    places: Places
    graph_version: int | None
    revision: Revision
    items: StoredItems
    columns: Columns
    inverted: InvertedIndex
    linking: Linking
    strangers: dict[str, int] = field(default_factory=dict)
    """For one request, the indices of ids that nobody has stored. They follow all others."""

    @classmethod
    def empty(cls, model: Model, graph_version: int | None) -> "Catalog":
        linking = Linking.of(model, np.full(len(model.item_ids), b"", dtype=object))
        inverted = InvertedIndex.empty(len(model.item_ids))
        return cls(
            Places(model), graph_version, Revision(), StoredItems(), Columns(), inverted, linking
        )

    def on_graph(self, model: Model, graph_version: int | None) -> "Catalog":
        """The same items with another graph."""
        places, _ = Places(model).adding(self.items)
        sources = np.array([-1 if (k := self.places.find(x)) is None else k for x in places.ids()])
        missing = np.flatnonzero(sources < 0)
        absent = [Item(places.id_at(index), deleted=True) for index in missing.tolist()]
        change = Change(sources.astype(np.int64), missing, absent)
        moved = replace(self._after(change, places), graph_version=graph_version)
        return replace(moved, linking=Linking.of(model, moved.column(FEATURES)))

    def updated(self, changed: list[Item]) -> "Catalog":
        places, sources = self.places.adding(item.id for item in changed)
        indices = np.array([places.find(item.id) for item in changed], dtype=np.int64)
        change, features = Change(sources, indices, changed), self.column(FEATURES)
        new = replace(self._after(change, places), items=self.items.after(changed))
        linking = self.linking.after(self.model, change, features, new.column(FEATURES))
        return replace(new, linking=linking)

    def _after(self, change: Change, places: Places) -> "Catalog":
        inverted = self.inverted.after(change, [self.items.get(item.id) for item in change.items])
        return replace(self, places=places, columns=self.columns.after(change), inverted=inverted)

    def placing(self, item_ids: Sequence[str]) -> tuple["Catalog", Indices]:
        """With blank items for the ids that nobody has stored; and the index of each id."""
        found = list(map(self.model.index.get, item_ids))
        if None not in found:
            return self, np.array(found, dtype=np.int64)
        unknown = sorted({one for one in item_ids if self.places.find(one) is None})
        strangers = {one: index for index, one in enumerate(unknown, len(self.places))}
        catalog = replace(self, strangers=strangers) if unknown else self
        return catalog, catalog.indices(item_ids)

    @property
    def model(self) -> Model:
        return self.places.model

    @property
    def links(self) -> Links:
        return self.linking.links

    def indices(self, item_ids: Iterable[str]) -> Indices:
        """Of those ids that are in the catalog."""
        find, strangers = self.places.find, self.strangers
        found = (strangers[one] if one in strangers else find(one) for one in item_ids)
        return np.array([index for index in found if index is not None], dtype=np.int64)

    def item(self, index: int) -> Item:
        if self.strangers and index >= len(self.places):
            return self._strangers[index - len(self.places)]
        item_id = self.places.id_at(index)
        return self.items.get(item_id) or Item(item_id, deleted=True)

    def column(self, column: Column) -> NDArray[Any]:
        """One value for each index. It is shared, and must not be written to."""
        stored = self.columns.get(column, self._stored)
        return np.append(stored, column.of(self._strangers)) if self.strangers else stored

    def values(self, column: Column, indices: Indices) -> list[Any]:
        """Those of a few indices."""
        if self.strangers:
            return list(column.of(map(self.item, indices.tolist())))
        return list(self.column(column)[indices])

    def support(self, item_id: str) -> int:
        """How many ratings of the item the graph was built from."""
        return self.model.counts.item(self.model.index.get(item_id, -1))

    def search(self, words: str) -> Indices:
        """Items whose id or title has all the words, case and accents aside; best known first."""
        wanted, texts = folded(words).split(), self.column(_SEARCHED).tolist()
        found = np.flatnonzero(
            [text is not None and all(x in text for x in wanted) for text in texts]
        )
        return found[np.argsort(-self.model.audiences[self.nodes(found)], kind="stable")]

    def nodes(self, indices: Indices) -> Indices:
        """Each index's node in the graph."""
        return np.minimum(indices, len(self.model.item_ids))

    @cached_property
    def visible(self) -> Mask:
        return self.column(_VISIBLE)

    @cached_property
    def visible_nodes(self) -> Mask:
        return np.append(self.visible[: len(self.model.item_ids)], False)

    @cached_property
    def _strangers(self) -> list[Item]:
        return [Item(item_id) for item_id in self.strangers]

    def _stored(self) -> Iterator[Item]:
        return map(self.item, range(len(self.places)))
