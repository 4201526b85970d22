"""An inverted index from each tag and attribute to its items, so that no filter reads them all."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.attributes import Attributes, changed_names
from app.core.kernels.arrays import Indices, Mask
from app.service.catalog.columns import moved
from app.service.catalog.values import Kind, typed
from app.store.items import Item
from app.text import caseless

_TAG = np.dtype([("slot", np.int64)])
_VALUE = np.dtype(
    [
        ("slot", np.int64),
        ("kind", np.int8),
        ("key", np.int64),
        ("position", float),
        ("exact", object),
    ]
)
_Entry = tuple[Any, ...]
_BLANK = Item("")


@dataclass(frozen=True)
class Postings:
    """The items that have one tag or attribute: an entry for each of their values."""

    name: str
    """As one of the items spells it."""
    columns: dict[str, NDArray[Any]]
    """`slot` is the item. An attribute also has the fields of a `Typed`, and the `exact` value."""

    def __getitem__(self, column: str) -> NDArray[Any]:
        return self.columns[column]

    @cached_property
    def are_bits(self) -> bool:
        return bool(np.isin(self["position"], (0, 1)).all())

    @cached_property
    def kinds(self) -> dict[Kind, Mask]:
        """The entries of each kind that is present."""
        return {kind: found for kind in Kind if (found := self["kind"] == kind).any()}


@dataclass(frozen=True)
class InvertedIndex:
    """Postings by the caseless names of tags and attributes; immutable.

    An item's index moves when another is added. Postings name it by a slot, which never does.
    """

    slots: Indices
    """The slot of each index."""
    slot_count: int
    tags: dict[str, Postings] = field(default_factory=dict)
    attributes: dict[str, Postings] = field(default_factory=dict)

    @classmethod
    def empty(cls, size: int) -> "InvertedIndex":
        return cls(np.arange(size), size)

    def moved(self, sources: Indices | None) -> "InvertedIndex":
        """Return the index after items were renumbered.

        `sources` has each item's old index, or -1 for a new item.
        """
        if sources is None:
            return self
        slots, is_new = moved(self.slots, sources, 0), sources < 0
        slot_count = self.slot_count + int(is_new.sum())
        slots[is_new] = np.arange(self.slot_count, slot_count)
        return replace(self, slots=slots, slot_count=slot_count)

    def after(
        self, indices: Indices, before: Sequence[Item | None], changed: Sequence[Item]
    ) -> "InvertedIndex":
        """The index after the items at `indices` have changed. Unchanged postings are shared."""
        tags, attributes = _Edits(), _Edits()
        for slot, old, new in zip(self.slots[indices].tolist(), before, changed, strict=True):
            old = old or _BLANK
            if old.tags != new.tags:
                tags.retag(slot, old.tags, new.tags)
            attributes.set_attributes(slot, old.attributes, new.attributes)
        return replace(
            self,
            tags=tags.applied_to(self.tags, _TAG),
            attributes=attributes.applied_to(self.attributes, _VALUE),
        )

    def mask(self, slots: Iterable[Indices], size: int) -> Mask:
        """For `size` indices, whether the item is in any of these arrays of slots."""
        by_slot = np.zeros(self.slot_count, dtype=np.bool_)
        for some in slots:
            by_slot[some] = True
        return np.append(by_slot[self.slots], np.zeros(size - len(self.slots), dtype=np.bool_))


class _Edits:
    """Changes to postings, by key. An item's entries under a key are all removed and added anew."""

    def __init__(self) -> None:
        self._removed = defaultdict[str, list[int]](list)
        self._added = defaultdict[str, list[_Entry]](list)
        self._spellings: dict[str, str] = {}

    def retag(self, slot: int, old: Sequence[str], new: Sequence[str]) -> None:
        old_keys = {caseless(tag) for tag in old}
        new_tags = {caseless(tag): tag for tag in new}
        for key in old_keys - new_tags.keys():
            self._removed[key].append(slot)
        for key in new_tags.keys() - old_keys:
            self._added[key].append((slot,))
            self._spellings[key] = new_tags[key]

    def set_attributes(self, slot: int, old: Attributes, new: Attributes) -> None:
        keys = set(map(caseless, changed_names(old, new)))
        for key in keys:
            self._removed[key].append(slot)
        for name, value in new.items():
            if (key := caseless(name)) in keys:
                self._spellings[key] = name
                for scalar in value if isinstance(value, list) else [value]:
                    self._added[key].append((slot, *typed(scalar), scalar))

    def applied_to(self, index: dict[str, Postings], dtype: np.dtype[Any]) -> dict[str, Postings]:
        if not (self._removed or self._added):
            return index
        index = index.copy()
        for key in self._removed.keys() | self._added.keys():
            entries = np.array(self._added[key], dtype)
            columns = {name: entries[name].copy() for name in dtype.names or ()}
            if stored := index.pop(key, None):
                kept = ~np.isin(stored["slot"], self._removed[key])
                columns = {x: np.append(stored[x][kept], new) for x, new in columns.items()}
                self._spellings.setdefault(key, stored.name)
            if len(columns["slot"]):
                index[key] = Postings(self._spellings[key], columns)
        return index
