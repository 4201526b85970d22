"""One graph joined with the items as they are now. A request uses one of these from end to end."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.core.alternatives import Similarities, similarities_to
from app.core.graph.links import ContentLinks
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.model import Model
from app.core.series import Series
from app.priority import give_way
from app.service.catalog.columns import Change, Column, Columns
from app.service.catalog.families import Families, Member, product_of
from app.service.catalog.id_index import IdIndex
from app.service.catalog.inverted import InvertedIndex
from app.service.catalog.linking import ADDED, FINGERPRINT, Linking, Texts
from app.service.catalog.searching import matching, searched_text
from app.service.catalog.stored import StoredItems
from app.store.items import Item
from app.store.state import Revision
from app.text import caseless

_VISIBLE = Column(lambda item: item.visible and product_of(item) == item.id, bool)
HIDDEN = Column(lambda item: item.hidden, bool)
IS_VARIANT = Column(lambda item: product_of(item) != item.id, bool)
_IS_OFFER = Column(lambda item: isinstance(item, Member) and item.is_offer, bool)
_FAMILY = Column(lambda item: hash(item.product) | 1 if isinstance(item, Member) else 0, np.int64)
# Negative, and so apart from the numbers of the series that a rebuild learns.
_SERIES = Column(lambda item: -abs(hash(caseless(item.series))) if item.series else 0, np.int64)
_POSITION = Column(lambda item: np.nan if item.position is None else item.position, np.float64)
_SEARCHED = Column(
    lambda item: None if item.deleted else searched_text(item.id, item.title), object
)
_SEARCHED_AT_ONCE = 1000


@dataclass(frozen=True)
class Catalog:
    """A model with the items as they are now: it turns ids into indices, and back."""

    ids: IdIndex
    graph_version: int | None
    revision: Revision
    items: StoredItems
    columns: Columns
    inverted: InvertedIndex
    linking: Linking
    families: Families = field(default_factory=Families)
    unknown_ids: dict[str, int] = field(default_factory=dict)
    """For one request, the indices of ids that nobody has stored. They follow all others."""
    allowed: Mask | None = None
    """For one request, the items and variants that pass its user's restrictions; None for all."""

    @classmethod
    def empty(cls, model: Model, graph_version: int | None) -> "Catalog":
        linking, inverted = Linking.without_texts(model), InvertedIndex.empty(len(model.item_ids))
        return cls(
            IdIndex(model), graph_version, Revision(), StoredItems(), Columns(), inverted, linking
        )

    def on_graph(self, model: Model, graph_version: int | None) -> "Catalog":
        """The same items, joined with another model. Their links are outdated until `relinked`."""
        ids, _ = IdIndex(model).adding(self.items)
        sources = self.ids.find_all(ids.in_order())
        missing = np.flatnonzero(sources < 0)
        absent = [Item(ids.id_at(index), deleted=True) for index in missing.tolist()]
        nodes_now = IdIndex(model).find_all(self.model.item_ids)
        return replace(
            self,
            ids=ids,
            graph_version=graph_version,
            columns=self.columns.after(Change(sources, missing, absent)),
            inverted=self.inverted.moved(sources),
            linking=self.linking.on_graph(model, sources, nodes_now),
        )

    def updated(self, changed: list[Item]) -> "Catalog":
        """The catalog after some stored items have changed, given oldest first."""
        families, changed = self.families.after(changed, self.items)
        before = [self.items.get(item.id) for item in changed]
        # No column and no link depends on attributes, which are all that a stock feed changes.
        described = [
            new
            for old, new in zip(before, changed, strict=True)
            if old is None or new.digest is None or new.digest != old.digest
        ]
        ids, sources = self.ids.adding(item.id for item in described)
        change = Change(sources, ids.find_all(item.id for item in described), described)
        indices = ids.find_all(item.id for item in changed)
        new = replace(
            self,
            ids=ids,
            items=self.items.after(changed),
            columns=self.columns.after(change),
            inverted=self.inverted.moved(sources).after(indices, before, changed),
            families=families,
        )
        linking = self.linking.moved(sources).after(self.model, new.texts, change.indices)
        return replace(new, linking=linking)

    def has(self, item_id: str) -> bool:
        """Whether the item exists, hidden or not."""
        item = self.items.get(item_id)
        return item is not None and not item.deleted

    def as_stored(self, item_id: str) -> Item | None:
        """An item as the database has it, without what it gets from its product or its variants."""
        item = self.items.get(item_id)
        return self.families.stored.get(item_id) if isinstance(item, Member) else item

    @property
    def needs_relinking(self) -> bool:
        return self.linking.is_outdated(self.texts)

    def relinked(self, pause: Callable[[], None] = lambda: None) -> "Catalog":
        """The catalog with all its links by content made anew. See `Linking.renewed`."""
        return replace(self, linking=self.linking.renewed(self.model, self.texts, pause))

    def prepared(self) -> "Catalog":
        """The catalog with its links and main columns made, which no request should wait for."""
        catalog = self.relinked()
        _ = catalog.visible, catalog.series
        return catalog

    def with_links_of(self, relinked: "Catalog") -> "Catalog":
        """This catalog, with the links of an earlier one on the same graph that was `relinked`."""
        linking = relinked.linking.moved(self.ids.sources_in(relinked.ids))
        return replace(self, linking=linking.with_edits_of(self.linking, self.model, self.texts))

    @property
    def texts(self) -> Texts:
        return Texts(self._look_up, self.column(FINGERPRINT), self.column(ADDED))

    def with_ids(self, item_ids: Sequence[str]) -> tuple["Catalog", Indices]:
        """A catalog that has an index for each id, even one that is not stored; and those."""
        found = list(map(self.model.index.get, item_ids))
        if None not in found:
            return self, np.array(found, dtype=np.int64)
        unknown = sorted({one for one in item_ids if self.ids.find(one) is None})
        unknown_ids = {one: index for index, one in enumerate(unknown, len(self.ids))}
        catalog = replace(self, unknown_ids=unknown_ids) if unknown else self
        return catalog, catalog.indices(item_ids)

    def restricted_to(self, allowed: Mask) -> "Catalog":
        """The catalog as one user sees it, with every product hidden that has nothing `allowed`."""
        restricted = copy(self)  # Unlike `replace`, this keeps what is cached.
        cached = vars(restricted)
        visible = self.visible & self.by_any_variant(allowed)
        cached.update(allowed=allowed, visible=visible, series=self.series)
        cached.pop("visible_nodes", None)
        return restricted

    def with_item_as_new(self, index: Indices) -> "Catalog":
        """The catalog in which one cold item inherits its neighbors' scores, however old it is."""
        placed = self.links.placements(index)
        if placed.gains.all() or not len(placed.neighbors.values):
            return self
        links = self.links.after(index, placed._replace(gains=np.ones(1)))
        return replace(self, linking=replace(self.linking, links=links))

    @property
    def model(self) -> Model:
        return self.ids.model

    @property
    def links(self) -> ContentLinks:
        return self.linking.links

    def indices(self, item_ids: Iterable[str]) -> Indices:
        """The indices of those ids that are in the catalog."""
        find, unknown_ids = self.ids.find, self.unknown_ids
        found = (unknown_ids[one] if one in unknown_ids else find(one) for one in item_ids)
        return np.array([index for index in found if index is not None], dtype=np.int64)

    def products(self, item_ids: Sequence[str]) -> Sequence[str]:
        """The ids, with its product's in the place of a variant's."""
        if not self.families.children:
            return item_ids
        return [product_of(item) if (item := self.items.get(one)) else one for one in item_ids]

    def by_any_variant(self, passed: Mask, *, offers_only: bool = True) -> Mask:
        """A mask in which a product with variants passes if one of those does."""
        if not self.families.children or passed.all():
            return passed
        members, products = self._members
        counted = passed[members] & (self.column(_IS_OFFER)[members] | (not offers_only))
        result = passed.copy()
        result[products] = False
        result[products[counted]] = True
        return result

    def offers(self, index: int) -> list[Item]:
        """Return the variants that can be offered for a product, or the item itself without any.

        They are in the order of their ids, each followed by its own variants.
        """
        found, pending = list[Item](), [self.item(index)]
        while pending:
            item = pending.pop()
            if isinstance(item, Member) and item.is_offer:
                found.append(item)
            children = sorted(self.families.children.get(item.id, ()), reverse=True)
            pending += filter(None, map(self.items.get, children))
        return found or [self.item(index)]

    @cached_property
    def _members(self) -> tuple[Indices, Indices]:
        """The indices of all items in a family, and that of each one's product."""
        members = np.flatnonzero(family := self.column(_FAMILY))
        products = members[~self.column(IS_VARIANT)[members]]
        products = products[np.argsort(family[products])]
        return members, products[np.searchsorted(family[products], family[members])]

    @cached_property
    def item(self) -> Callable[[int], Item]:
        """The item at an index. An answer asks a hundred times, so each is looked up once."""
        return cache(self._look_up)

    @property
    def _look_up(self) -> Callable[[int], Item]:
        # Not a method of the catalog: cached in `item`, that would keep a replaced one in memory.
        return partial(_item_at, self.ids, self.items, self._unknown_items)

    def column(self, column: Column) -> NDArray[Any]:
        """One value for each index. It is shared, and must not be written to."""
        stored = self.columns.get(column, self._stored)
        return np.append(stored, column.of(self._unknown_items)) if self.unknown_ids else stored

    def values(self, column: Column, indices: Indices) -> list[Any]:
        """A column's values for a few indices."""
        if self.unknown_ids:
            return list(column.of(map(self.item, indices.tolist())))
        return list(self.column(column)[indices])

    def support(self, item_id: str) -> int:
        """How many ratings of the item the graph was built from."""
        return self.model.counts.item(self.model.index.get(item_id, -1))

    def audience(self, item_id: str) -> int:
        """How many users of the item the graph was built from, by ratings and by events."""
        return self.model.audiences.item(self.model.index.get(item_id, -1))

    def search(self, words: str) -> Indices:
        """Items whose id or title has all the words, as `searching` matches; best known first."""
        texts = self.column(_SEARCHED)
        matches = np.zeros(len(texts), np.bool_)
        for start in range(0, len(texts), _SEARCHED_AT_ONCE):
            give_way()
            some = slice(start, start + _SEARCHED_AT_ONCE)
            matches[some] = matching(words, texts[some].tolist())
        found = np.flatnonzero(self.by_any_variant(matches, offers_only=False))
        return found[np.argsort(-self.model.audiences[self.nodes(found)], kind="stable")]

    def nodes(self, indices: Indices | None = None) -> Indices:
        """The node in the graph of each index; by default of all."""
        wanted = np.arange(len(self.visible)) if indices is None else indices
        return np.minimum(wanted, len(self.model.item_ids))

    def similarities_to(self, seeds: Indices) -> Similarities:
        return similarities_to(seeds, self.model.similarity, self.linking.searchable)

    def similarities(self, indices: Indices) -> Floats:
        """The similarity of each two of a few items."""
        stored = self.linking.features
        features = [stored[index] if index < len(stored) else b"" for index in indices.tolist()]
        return self.model.similarity.among(indices, features, self.linking.content.vocabulary)

    @cached_property
    def visible(self) -> Mask:
        """Which items an answer may name: none that is hidden, deleted, restricted or a variant."""
        return self.column(_VISIBLE)

    @cached_property
    def visible_nodes(self) -> Mask:
        return np.append(self.visible[: len(self.model.item_ids)], False)

    @cached_property
    def series(self) -> Series:
        learnt = self.model.series or Series.none(len(self.model.counts))
        return learnt.with_stated(
            self.column(_SERIES), self.column(_POSITION), self.model.audiences
        )

    @cached_property
    def _unknown_items(self) -> list[Item]:
        return [Item(item_id) for item_id in self.unknown_ids]

    def _stored(self) -> Iterator[Item]:
        find = self.items.get
        return (find(one) or Item(one, deleted=True) for one in self.ids.in_order())


def _item_at(ids: IdIndex, stored: StoredItems, unknown: list[Item], index: int) -> Item:
    if index >= len(ids):
        return unknown[index - len(ids)]
    item_id = ids.id_at(index)
    return stored.get(item_id) or Item(item_id, deleted=True)
