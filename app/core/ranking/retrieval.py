"""Retrieval: getting the first items of a scorer's order, without scoring a large catalog whole."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.ranking.batch import Scored


class RetrievalConfig(NamedTuple):
    trusted_candidates: int = 250
    """The candidates that may head a list. Further down they would too often lack an item."""
    probes: int = 64
    """A candidate heads the list only if it beats this even sample of the other items."""


CONFIG = RetrievalConfig()


class Retrieved(NamedTuple):
    candidates: Scored
    head: Scored
    """The best of them in order: those that beat an evenly spaced sample of the other items."""


class Scorer(ABC):
    """Scores a catalog's items for one list, and tells the ranking rules what they ask."""

    excluded: Indices
    """The items that are no part of the order, such as those that the user has consumed."""
    _retrieved: Retrieved | None = None

    @abstractmethod
    def score(self, items: Indices) -> Scored: ...

    def best(self, items: Indices, among: Mask, count: int) -> Scored:
        """Return the best `count` of the `items` that the mask `among` allows."""
        return self.score(items).top(count, among)

    def candidates(self) -> Indices | None:
        """The items that may come first; None to score all."""
        return None

    def vetoed(self, batch: Scored) -> Indices:
        """The items that must not be listed, beside `excluded`.

        Finding them is costly, so the result is empty if none of them can be in this batch.
        """
        return batch.items[:0]

    def are_unwanted(self, items: Indices) -> Mask:
        """Which items belong to an interest that the user has asked for less of."""
        return np.zeros(len(items), np.bool_)

    def are_exploratory(self, items: Indices) -> Mask:
        """Which items are scored beyond their evidence, so that they get a chance."""
        return np.zeros(len(items), np.bool_)

    def utilities(self, batch: Scored) -> Floats:
        """The relevance that diversity trades against, for the items that it may reorder.

        Those are the first of an ordered batch: the rest are held back, or have no score.
        """
        return np.log(batch.scores[(batch.scores > 0) & ~batch.held_back])

    def boosted(self, scores: Floats, factors: Floats) -> Floats:
        """Some scores under a shelf's boosts. By default they are multiplied by the `factors`."""
        return scores * factors

    def retrieved(self, size: int) -> Retrieved | None:
        """The candidates with their scores, in a catalog of this `size`; None to score all items.

        Filters play no part here, so that every filtered list is a part of one order, and all
        lists of one answer share this work.
        """
        if self._retrieved is None and (candidates := self.candidates()) is not None:
            is_open = np.append(np.ones(size, dtype=np.bool_), False)
            is_open[self.excluded] = False
            candidates = candidates[is_open[candidates]]
            is_open[candidates] = False
            probes = np.linspace(0, size - 1, CONFIG.probes).astype(np.int64)
            batch = self.score(np.concatenate([candidates, np.unique(probes[is_open[probes]])]))
            scores = np.where(batch.held_back, -np.inf, batch.scores)
            best_probe = scores[len(candidates) :].max(initial=-np.inf)
            head = batch.top(CONFIG.trusted_candidates, scores > best_probe)
            self._retrieved = Retrieved(batch[: len(candidates)], head)
        return self._retrieved


class Adjusted(Scorer):
    """A scorer that delegates to another. A subclass overrides what it wants to change."""

    def __init__(self, inner: Scorer) -> None:
        self.inner, self.excluded = inner, inner.excluded

    def candidates(self) -> Indices | None:
        return self.inner.candidates()

    def vetoed(self, batch: Scored) -> Indices:
        return self.inner.vetoed(batch)

    def are_unwanted(self, items: Indices) -> Mask:
        return self.inner.are_unwanted(items)

    def are_exploratory(self, items: Indices) -> Mask:
        return self.inner.are_exploratory(items)

    def utilities(self, batch: Scored) -> Floats:
        return self.inner.utilities(batch)

    def boosted(self, scores: Floats, factors: Floats) -> Floats:
        return self.inner.boosted(scores, factors)


@dataclass(frozen=True)
class Pool:
    """The items that a list may have. A rule that drops some of a batch refills it from here."""

    scorer: Scorer
    eligible: Mask
    exhaustive: bool
    """Whether to score all eligible items, even if the scorer has candidates."""

    @classmethod
    def of(cls, scorer: Scorer, eligible: Mask, *, exhaustive: bool) -> Self:
        return cls(scorer, eligible, exhaustive).without(scorer.excluded)

    def without(self, items: Indices | Mask) -> Self:
        eligible = self.eligible.copy()
        eligible[items] = False
        return replace(self, eligible=eligible)

    def only(self, kept: Mask) -> Self:
        return replace(self, eligible=self.eligible & kept)

    def top(self, count: int) -> Scored:
        """The first `count` items: the best candidates, and if those run out, all others."""
        if (retrieved := self._retrieved()) is None:
            return self._top_of_all(count)
        head = retrieved.head[np.flatnonzero(self.eligible[retrieved.head.items])[:count]]
        if len(head) == count:
            return head
        return head + self.without(head.items)._top_of_all(count - len(head))

    def nearly_top(self, count: int) -> Scored:
        """Return the best `count` eligible candidates; or `top`, if there are fewer than that.

        `top` trusts only the candidates in `Retrieved.head`. A narrow filter leaves few of those,
        so it would go on to score every item. This trusts all candidates, and may miss an item.
        """
        if retrieved := self._retrieved():
            candidates = retrieved.candidates
            best = candidates.top(count, self.eligible[candidates.items] & ~candidates.held_back)
            if len(best) == count:
                return best
        return self.top(count)

    def _retrieved(self) -> Retrieved | None:
        return None if self.exhaustive else self.scorer.retrieved(len(self.eligible))

    def _top_of_all(self, count: int) -> Scored:
        eligible = self.eligible
        if 2 * np.count_nonzero(eligible) < len(eligible):
            items = np.flatnonzero(eligible)
            return self.scorer.best(items, eligible[items], count)
        # The whole catalog, with the index that stands for unknown items, is the cheapest to score.
        return self.scorer.best(np.arange(len(eligible) + 1), np.append(eligible, False), count)
