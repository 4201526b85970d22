"""The stages that every list goes through: candidates, score, filter, rerank, page."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.selection import largest

# The candidates that may head a list. Further down they would too often lack an item.
_TRUSTED_CANDIDATES = 250
# A candidate heads the list only if it beats this even sample of the other items.
_PROBES = 64
# Only so many entries are reranked, however long the page, so that pages never overlap.
_RERANKED = 200
# At `diversity=1`, a duplicate of an earlier entry loses this much utility.
_DIVERSITY_PENALTY = 12.0
# Items on trial get at most one place in five, from the third on, while there are others to list.
_TRIAL_FROM, _TRIAL_EVERY = 2, 5


@dataclass(frozen=True)
class Scored:
    """A batch of items with their scores, as parallel arrays. Every stage hands one on."""

    items: Indices
    scores: Floats
    held_back: Mask
    """These come after all others, whatever their scores."""
    parts: dict[str, Floats]
    """What the scores were made of, by name."""

    def __len__(self) -> int:
        return len(self.items)

    def __getitem__(self, at: Indices | slice) -> "Scored":
        parts = {name: part[at] for name, part in self.parts.items()}
        return Scored(self.items[at], self.scores[at], self.held_back[at], parts)

    def __add__(self, other: "Scored") -> "Scored":
        return Scored(
            np.append(self.items, other.items),
            np.append(self.scores, other.scores),
            np.append(self.held_back, other.held_back),
            {name: np.append(part, other.parts[name]) for name, part in self.parts.items()},
        )

    def top(self, count: int, among: Mask) -> "Scored":
        """The first `count` of those that are `among`, in order."""
        best = largest(np.where(among & ~self.held_back, self.scores, -np.inf), count)
        if len(best) < count:
            last = np.where(among & self.held_back, self.scores, -np.inf)
            best = np.append(best, largest(last, count - len(best)))
        return self[best]


class Scorer(ABC):
    """One order of the catalog."""

    excluded: Indices
    """The items that are no part of it, such as those that the user has consumed."""

    @abstractmethod
    def score(self, items: Indices) -> Scored: ...

    def best(self, items: Indices, among: Mask, count: int) -> Scored:
        """The first `count` of those `items` that are `among`."""
        return self.score(items).top(count, among)

    def candidates(self) -> Indices | None:
        """The items that may come first; None to score all."""
        return None

    def vetoed(self, batch: Scored) -> Indices:
        """More items to exclude, which are costly to find; none if the batch can have none."""
        return batch.items[:0]

    def on_trial(self, items: Indices) -> Mask:
        """Which items are scored beyond their evidence, and so get a bounded part of a list."""
        return np.zeros(len(items), np.bool_)

    def utilities(self, batch: Scored) -> Floats:
        """What diversity trades against, for as many of a sorted batch as may be reranked."""
        return np.log(batch.scores[(batch.scores > 0) & ~batch.held_back])


class Selection(NamedTuple):
    """The part of an order that is asked for."""

    eligible: Mask
    """For each item, whether it passes the filters."""
    size: int
    offset: int = 0
    exhaustive: bool = False
    """Score all eligible items and no candidates, as for items that the caller has named."""
    diversity: float = 0.0
    similarity: Callable[[Indices], Floats] | None = None
    """For `diversity`: the similarity of each two of some items."""


def rank(scorer: Scorer, selection: Selection) -> Scored:
    """The selected page of the scorer's order."""
    end, eligible = selection.offset + selection.size, selection.eligible.copy()
    count = max(end, _RERANKED) if selection.diversity else end
    candidates = None if selection.exhaustive else scorer.candidates()
    eligible[scorer.excluded] = False
    batch = _rationed(_allowed(scorer, candidates, eligible, count), scorer, candidates, eligible)
    if selection.diversity and selection.similarity:
        utilities = scorer.utilities(batch[:_RERANKED])
        penalties = selection.diversity * selection.similarity(batch.items[: len(utilities)]) ** 3
        first = _diversified(utilities, _DIVERSITY_PENALTY * penalties, end)
        batch = batch[np.append(first, np.arange(len(utilities), len(batch)))]
    return batch[selection.offset : end]


def _allowed(scorer: Scorer, candidates: Indices | None, eligible: Mask, count: int) -> Scored:
    """The first `count` eligible items that are not vetoed. Vetoed ones leave `eligible`."""
    batch = _retrieve(scorer, candidates, eligible, count)
    if len(vetoed := scorer.vetoed(batch)) and np.isin(batch.items, vetoed).any():
        eligible[vetoed] = False
        return _retrieve(scorer, candidates, eligible, count)
    return batch


def _retrieve(scorer: Scorer, candidates: Indices | None, eligible: Mask, count: int) -> Scored:
    """The first `count` eligible items: the best candidates, and if those run out, all others.

    The head of the order does not depend on the filters, so every list is a part of one order.
    """
    if candidates is None:
        return _best_of_all(scorer, eligible, count)
    is_open = np.append(np.ones(len(eligible), dtype=np.bool_), False)
    is_open[scorer.excluded] = False
    candidates = candidates[is_open[candidates]]
    is_open[candidates] = False
    probes = np.linspace(0, len(eligible) - 1, _PROBES).astype(np.int64)
    batch = scorer.score(np.concatenate([candidates, np.unique(probes[is_open[probes]])]))
    scores = np.where(batch.held_back, -np.inf, batch.scores)
    head = batch.top(_TRUSTED_CANDIDATES, scores > scores[len(candidates) :].max(initial=-np.inf))
    head = head[np.flatnonzero(eligible[head.items])[:count]]
    if len(head) == count:
        return head
    others = eligible.copy()
    others[head.items] = False
    return head + _best_of_all(scorer, others, count - len(head))


def _rationed(batch: Scored, scorer: Scorer, candidates: Indices | None, eligible: Mask) -> Scored:
    """Move items on trial down to their places, and fill the gaps with the next of the others."""
    found = np.flatnonzero(scorer.on_trial(batch.items))
    places = np.maximum(found, _TRIAL_FROM + _TRIAL_EVERY * np.arange(len(found)))
    if np.array_equal(places, found):
        return batch
    others = eligible & ~scorer.on_trial(np.arange(len(eligible)))
    proven = _allowed(scorer, candidates, others, len(batch))
    both = proven + batch[found]
    after = np.append(np.arange(len(proven)), places - np.arange(len(found)) - 0.5)
    return both[np.lexsort((after, both.held_back))[: len(batch)]]


def _best_of_all(scorer: Scorer, eligible: Mask, count: int) -> Scored:
    if 2 * np.count_nonzero(eligible) < len(eligible):
        items = np.flatnonzero(eligible)
        return scorer.best(items, eligible[items], count)
    # The whole catalog, with the index that stands for unknown items, is the cheapest to score.
    return scorer.best(np.arange(len(eligible) + 1), np.append(eligible, False), count)


def _diversified(utilities: Floats, penalties: Floats, count: int) -> Indices:
    """Greedy reranking as in MMR (Carbonell and Goldstein, 1998), with penalties that add up."""
    left, chosen = utilities.copy(), []
    for _ in range(min(count, len(utilities))):
        chosen.append(best := int(left.argmax()))
        left -= penalties[best]
        left[best] = -np.inf
    return np.array(chosen, dtype=np.int64)
