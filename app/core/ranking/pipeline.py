"""The steps from candidates to a page, which are the same for every list."""

from typing import NamedTuple, Protocol

from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.ranking.batch import Scored
from app.core.ranking.retrieval import Pool, Scorer
from app.core.ranking.rules import diversity
from app.core.ranking.rules.exploration import cap_exploration
from app.core.ranking.rules.veto import veto
from app.core.series import Series


class Items(Protocol):
    """What ranking needs to know of a catalog, by item index."""

    @property
    def visible(self) -> Mask: ...

    @property
    def series(self) -> Series: ...

    def similarities(self, indices: Indices) -> Floats: ...


class Selection(NamedTuple):
    """The part of an order that a caller asks for."""

    eligible: Mask
    """For each item, whether it passes the filters."""
    size: int
    offset: int = 0
    are_named: bool = False
    """Whether the caller has named the eligible items. Then all are scored, and no candidates."""
    diversity: float = 0.0
    one_part_a_series: bool = False

    def narrowed(self, kept: Mask) -> "Selection":
        return self._replace(eligible=self.eligible & kept)


def rank(scorer: Scorer, selection: Selection, catalog: Items | None = None) -> Scored:
    """The selected page of the scorer's order. Diversity needs the `catalog`."""
    end = selection.offset + selection.size
    pool = Pool.of(scorer, selection.eligible, exhaustive=selection.are_named)

    batch = pool.top(max(end, diversity.CONFIG.window) if selection.diversity else end)
    batch = veto(batch, pool)
    batch = cap_exploration(batch, pool)
    if selection.diversity and catalog:
        batch = diversity.diversify(batch, scorer, selection.diversity, catalog.similarities)
        # The first cap gave diversity proven items to choose from. This one makes the quota hold.
        batch = cap_exploration(batch, pool)
    return batch[selection.offset : end]
