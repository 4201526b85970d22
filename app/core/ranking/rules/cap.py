"""Caps: at most so many entries of one group, such as a brand, on a shelf that still gets full."""

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Sequence
from typing import NamedTuple

import numpy as np

from app.core.kernels.arrays import Mask
from app.core.ranking.batch import Scored
from app.core.ranking.retrieval import Pool


class CapConfig(NamedTuple):
    lookahead: int = 2
    """Under a cap, this many items are ranked for each free place. It changes only the work."""


CONFIG = CapConfig()


class Cap(NamedTuple):
    most: int
    groups_of: Callable[[int], Collection[Hashable]]
    """The groups that an item is in; none if the cap does not apply to it."""
    members: Callable[[Hashable], Mask]
    """The items of one group."""


class Caps:
    """Counts the entries of one shelf against its caps."""

    def __init__(self, caps: Sequence[Cap]) -> None:
        self._counted = [(cap, Counter[Hashable]()) for cap in caps]

    def count(self, item: int) -> None:
        for cap, counts in self._counted:
            counts.update(cap.groups_of(item))

    def admit(self, item: int) -> bool:
        """Count an item and return True, unless one of its groups is full."""
        for cap, counts in self._counted:
            if any(counts[group] >= cap.most for group in cap.groups_of(item)):
                return False
        self.count(item)
        return True

    def take(
        self,
        pool: Pool,
        order: Callable[[Pool, int], Scored],
        count: int,
        counted: Collection[int] = (),
    ) -> dict[int, float]:
        """The first `count` items of a pool that the caps admit, in `order`, with their scores.

        The items in `counted`, such as promoted ones, already have a place on the shelf. They are
        included where they come up, beyond the `count`.

        If too few are admitted, the full groups leave the pool and the rest is ranked again. So the
        search gets past any number of one brand's items in one step.
        """
        taken: dict[int, float] = {}
        while count:
            wanted = count * (CONFIG.lookahead if self._counted else 1) + len(counted)
            batch = order(pool, wanted)
            for item, score in zip(batch.items.tolist(), batch.scores.tolist(), strict=True):
                if item in counted:
                    taken[item] = score
                elif count and self.admit(item):
                    taken[item] = score
                    count -= 1
            if len(batch) < wanted:
                break
            if count:
                pool = pool.without(batch.items).only(~self._in_full_groups(len(pool.eligible)))
        return taken

    def _in_full_groups(self, size: int) -> Mask:
        found = np.zeros(size, np.bool_)
        for cap, counts in self._counted:
            for group, count in counts.items():
                if count >= cap.most:
                    found |= cap.members(group)
        return found
