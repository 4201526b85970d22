"""The stored items by id, and how often each tag is used."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain

from app.store.items import Item

_MAX_RECENT = 2000


@dataclass(frozen=True)
class StoredItems:
    """An immutable map of items. Recent changes are kept apart, so that one copies little."""

    _older: dict[str, Item] = field(default_factory=dict)
    _recent: dict[str, Item] = field(default_factory=dict)
    _count: int = 0
    tag_counts: Counter[str] = field(default_factory=Counter)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[str]:
        return chain(self._older, (one for one in self._recent if one not in self._older))

    def get(self, item_id: str) -> Item | None:
        return self._recent.get(item_id) or self._older.get(item_id)

    def after(self, changed: list[Item]) -> "StoredItems":
        pairs, tags = [(self.get(item.id), item) for item in changed], self.tag_counts
        if retagged := [(old, new) for old, new in pairs if (old.tags if old else ()) != new.tags]:
            tags = tags.copy()
            tags.subtract(tag for old, _ in retagged if old for tag in old.tags)
            tags.update(tag for _, new in retagged for tag in new.tags)
        older, recent = self._older, self._recent | {item.id: item for item in changed}
        if len(recent) > _MAX_RECENT:
            older, recent = older | recent, {}
        return StoredItems(older, recent, self._count + sum(not old for old, _ in pairs), tags)
