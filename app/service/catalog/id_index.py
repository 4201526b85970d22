"""The mapping between item ids and indices."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from app.core.kernels.arrays import Indices
from app.core.model import Model


@dataclass(frozen=True)
class IdIndex:
    """Maps item ids to indices. The graph's items come first, and newer ones follow by id."""

    model: Model
    newcomers: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.model.item_ids) + len(self.newcomers)

    def id_at(self, index: int) -> str:
        known = self.model.item_ids
        return known[index] if index < len(known) else self.newcomers[index - len(known)]

    def find(self, item_id: str) -> int | None:
        if (node := self.model.index.get(item_id)) is not None:
            return node
        at = bisect_left(self.newcomers, item_id)
        if at < len(self.newcomers) and self.newcomers[at] == item_id:
            return len(self.model.item_ids) + at
        return None

    def in_order(self) -> list[str]:
        return self.model.item_ids + self.newcomers

    def find_all(self, item_ids: Iterable[str]) -> Indices:
        """The index of each id, or -1 for one that has none."""
        found = map(self.find, item_ids)
        return np.array([-1 if index is None else index for index in found], np.int64)

    def sources_in(self, older: "IdIndex") -> Indices | None:
        """For each index here, the same item's in `older`, or -1; None if none has moved."""
        return None if older is self else older.find_all(self.in_order())

    def adding(self, item_ids: Iterable[str]) -> tuple[Self, Indices | None]:
        """The mapping with these ids too; and if any is new, each new index's old one, or -1."""
        added = sorted({one for one in item_ids if self.find(one) is None})
        if not added:
            return self, None
        at = len(self.model.item_ids) + np.array([bisect_left(self.newcomers, x) for x in added])
        grown = type(self)(self.model, _merged(self.newcomers, added))
        return grown, np.insert(np.arange(len(self)), at, -1)


def _merged(many: list[str], few: list[str]) -> list[str]:
    """Merge two sorted lists. This copies the many, where sorting would compare them all."""
    merged, start = list[str](), 0
    for one in few:
        stop = bisect_left(many, one, start)
        merged += many[start:stop]
        merged.append(one)
        start = stop
    merged += many[start:]
    return merged
