"""One graph joined with the items as they are now. A request uses one of these from end to end."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.core.kernels.arrays import Indices, Mask
from app.core.model import Model
from app.store.items import Item
from app.store.state import Revision


@dataclass(frozen=True)
class Catalog:
    """An item's index is the graph's. Items that are newer than the graph follow, by id."""

    model: Model
    graph_version: int | None
    revision: Revision
    items: dict[str, Item]
    newcomers: list[str]
    visible_nodes: Mask
    tag_counts: Counter[str]

    @classmethod
    def empty(cls, model: Model, graph_version: int | None) -> "Catalog":
        nothing = np.zeros(len(model.counts), dtype=np.bool_)
        return cls(model, graph_version, Revision(), {}, [], nothing, Counter())

    def updated(self, changed: Iterable[Item]) -> "Catalog":
        items, visible, newcomers = dict(self.items), self.visible_nodes.copy(), {*self.newcomers}
        tags = self.tag_counts.copy()
        for item in changed:
            if item.id in items:
                tags.subtract(items[item.id].tags)
            tags.update(item.tags)
            items[item.id] = item
            if (node := self.model.index.get(item.id)) is None:
                newcomers.add(item.id)
            else:
                visible[node] = item.visible
        return replace(
            self, items=items, visible_nodes=visible, newcomers=sorted(newcomers), tag_counts=tags
        )

    def including(self, item_ids: Iterable[str]) -> "Catalog":
        """With blank items for the ids that nobody has stored."""
        unknown = [Item(item_id) for item_id in item_ids if item_id not in self.items]
        return self.updated(unknown) if unknown else self

    def indices(self, item_ids: Iterable[str]) -> Indices:
        """Of those ids that are in the catalog."""
        found = map(self._index.get, item_ids)
        return np.array([index for index in found if index is not None], dtype=np.int64)

    def item(self, index: int) -> Item:
        item_id = self._ids[index]
        return self.items.get(item_id) or Item(item_id, deleted=True)

    def support(self, item_id: str) -> int:
        """How many ratings of the item the graph was built from."""
        return self.model.counts.item(self.model.index.get(item_id, -1))

    def tagged(self, tag: str) -> Mask:
        mask = np.zeros(len(self.nodes), dtype=np.bool_)
        mask[self._by_tag.get(tag.casefold(), [])] = True
        return mask

    def search(self, words: str) -> list[Item]:
        """Items whose id or title has all the words, case and accents aside; most rated first."""
        wanted = _folded(words).split()
        return [item for text, item in self._searchable if all(word in text for word in wanted)]

    @cached_property
    def nodes(self) -> Indices:
        """Each index's node in the graph."""
        return np.minimum(np.arange(len(self._ids)), len(self.model.item_ids))

    @cached_property
    def visible(self) -> Mask:
        newer = np.array([self.items[one].visible for one in self.newcomers], dtype=np.bool_)
        return np.concatenate([self.visible_nodes[:-1], newer])

    @cached_property
    def _ids(self) -> list[str]:
        return self.model.item_ids + self.newcomers

    @cached_property
    def _index(self) -> dict[str, int]:
        first = len(self.model.item_ids)
        return self.model.index | {one: first + k for k, one in enumerate(self.newcomers)}

    @cached_property
    def _by_tag(self) -> dict[str, Indices]:
        tagged = defaultdict(list)
        for item in self.items.values():
            for tag in item.tags:
                tagged[tag.casefold()].append(item.id)
        return {tag: self.indices(item_ids) for tag, item_ids in tagged.items()}

    @cached_property
    def _searchable(self) -> list[tuple[str, Item]]:
        order = np.argsort(-self.model.counts[self.nodes], kind="stable")
        items = (item for item in map(self.item, order.tolist()) if not item.deleted)
        return [(_folded(f"{item.id} {item.title or ''}"), item) for item in items]


def _folded(text: str) -> str:
    if text.isascii():
        return text.lower()
    parts = unicodedata.normalize("NFKD", text.casefold())
    return "".join(part for part in parts if not unicodedata.combining(part))
