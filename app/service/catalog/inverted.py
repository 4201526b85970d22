"""An inverted index from each tag and attribute to its items, so that no filter reads them all."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.attributes import Scalar
from app.core.kernels.arrays import Indices, Mask
from app.service.catalog.columns import Change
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
_Reader = Callable[[Item, int], Iterable[tuple[str, _Entry]]]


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

    def after(self, change: Change, before: Sequence[Item | None]) -> "InvertedIndex":
        """The index after a change; `before` has the old items. Unchanged postings are shared."""
        slots, count = self.slots, self.slot_count
        if change.sources is not None:
            is_new = change.sources < 0
            slots = np.append(slots, 0)[change.sources]
            slots[is_new] = np.arange(count, count := count + int(is_new.sum()))
        edits = list(zip(slots[change.indices].tolist(), before, change.items, strict=True))
        tags = _edited(self.tags, edits, _tag_entries, _TAG)
        return InvertedIndex(slots, count, tags, _edited(self.attributes, edits, _values, _VALUE))

    def mask(self, slots: Iterable[Indices], size: int) -> Mask:
        """For `size` indices, whether the item is in any of these arrays of slots."""
        by_slot = np.zeros(self.slot_count, dtype=np.bool_)
        for some in slots:
            by_slot[some] = True
        return np.append(by_slot[self.slots], np.zeros(size - len(self.slots), dtype=np.bool_))


def _tag_entries(item: Item, slot: int) -> Iterator[tuple[str, _Entry]]:
    return ((tag, (slot,)) for tag in item.tags)


def _values(item: Item, slot: int) -> Iterator[tuple[str, _Entry]]:
    for name, value in item.attributes.items():
        scalars: list[Scalar] = value if isinstance(value, list) else [value]
        for one in scalars:
            yield name, (slot, *typed(one), one)


def _edited(
    index: dict[str, Postings],
    edits: list[tuple[int, Item | None, Item]],
    read: _Reader,
    dtype: np.dtype[Any],
) -> dict[str, Postings]:
    removed, added = defaultdict[str, list[int]](list), defaultdict[str, list[_Entry]](list)
    spellings: dict[str, str] = {}
    for slot, old_item, new_item in edits:
        old = _by_key(read(old_item, slot), spellings) if old_item else {}
        new = _by_key(read(new_item, slot), spellings)
        for key in old:
            if old[key] != new.get(key):
                removed[key].append(slot)
        for key in new:
            if new[key] != old.get(key):
                added[key] += new[key]
    if not (removed or added):
        return index
    index = index.copy()
    for key in removed.keys() | added.keys():
        entries = np.array(added[key], dtype)
        columns = {name: entries[name].copy() for name in dtype.names or ()}
        if stored := index.pop(key, None):
            kept = ~np.isin(stored["slot"], removed[key])
            columns = {name: np.append(stored[name][kept], new) for name, new in columns.items()}
        if len(columns["slot"]):
            index[key] = Postings(spellings[key], columns)
    return index


def _by_key(
    entries: Iterable[tuple[str, _Entry]], spellings: dict[str, str]
) -> dict[str, list[_Entry]]:
    grouped: dict[str, list[_Entry]] = {}
    for name, entry in entries:
        spellings[key := caseless(name)] = name
        grouped.setdefault(key, []).append(entry)
    return grouped
