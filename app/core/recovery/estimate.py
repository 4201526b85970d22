"""What every method gives for one user: predictions that come apart into their reasons."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from app.core.events import VIEW, Events
from app.core.graph.baseline import PRIOR_RATINGS, USER_DAMPING, Baseline
from app.core.graph.edges import Graph
from app.core.graph.links import Blend, Links
from app.core.kernels.arrays import Floats, Indices, Mask, kernel
from app.core.kernels.selection import bisected
from app.core.kernels.sparse import Rows
from app.core.scale import Scale

SMALL_CATALOG = 20_000
"""Up to this many items, valuing them all costs less than choosing which to value."""
INTERVAL_LEVEL = 0.8
_INTERVAL_DEVIATIONS = 1.2816
_LIGHT_RATINGS = 20


@dataclass(frozen=True)
class Observations:
    """One user's ratings, sorted by item, on a graph and a scale.

    Any item index past the graph's last item is an unknown item and sits on the blank node.
    """

    graph: Graph
    baseline: Baseline
    scale: Scale
    items: Indices
    ratings: Floats
    times: Floats
    """NaN for a rating without one."""
    links: Links
    supported: Mask
    """For each node, whether the graph was built from any rating of it."""
    events: Events
    """At most one for an item, and none for a rated one."""

    @property
    def blank(self) -> int:
        return self.graph.weights.height - 1

    def nodes_of(self, items: ArrayLike) -> Indices:
        return np.minimum(np.asarray(items, dtype=np.int64), self.blank)

    @cached_property
    def nodes(self) -> Indices:
        return self.nodes_of(self.items)

    @cached_property
    def known(self) -> Mask:
        """Which of the ratings are on items of the graph."""
        return self.nodes < self.blank

    @cached_property
    def placed(self) -> Mask:
        """Which are on items that the graph has ratings of, or that are linked to such."""
        placed = self.supported[self.nodes]
        return placed if placed.all() else placed | self.links.are_linked(self.items)

    @cached_property
    def spent(self) -> Indices:
        """The items that leave the user's lists: all but those that they only viewed."""
        return np.concatenate([self.items, self.events.items[self.events.kinds != VIEW]])

    @property
    def in_small_catalog(self) -> bool:
        return self.links.size <= SMALL_CATALOG

    @property
    def on_small_graph(self) -> bool:
        """It may be so in a large catalog, if most items are newer."""
        return self.blank < SMALL_CATALOG

    @cached_property
    def rated(self) -> Mask:
        """For each node, whether the user rated it."""
        rated = np.zeros(self.blank + 1, dtype=np.bool_)
        rated[self.nodes[self.known]] = True
        return rated

    @cached_property
    def mean(self) -> float:
        return float(self.ratings.mean()) if len(self.ratings) else self.baseline.mean

    @property
    def is_light(self) -> bool:
        return len(self.ratings) < _LIGHT_RATINGS

    @cached_property
    def usual(self) -> float:
        """What divides likes from dislikes: the user's mean, or for a few ratings a damped one."""
        count, damping = len(self.ratings), USER_DAMPING * self.is_light
        return (count * self.mean + damping * self.baseline.mean) / (count + damping)

    def shown(self, nodes: Indices, predicted: Floats) -> Floats:
        """The user's rating of each node, or else the predicted one."""
        places = np.searchsorted(self.nodes, nodes).clip(max=len(self.nodes) - 1)
        return np.where(self.rated[nodes], self.ratings[places], predicted)

    def on_nodes(self, values: Floats) -> Floats:
        """One value per rating, laid out over all nodes with 0 elsewhere."""
        laid_out = np.zeros(self.blank + 1)
        laid_out[self.nodes[self.known]] = values[self.known]
        return laid_out

    def neighbor_range(self, items: ArrayLike) -> tuple[Floats, Floats]:
        """The lowest and highest rating among each item's rated neighbors; NaN without any."""
        low, high, found = _neighbor_range(
            self.graph.weights, self.nodes_of(items), self.rated, self.nodes, self.ratings
        )
        return np.where(found, low, np.nan), np.where(found, high, np.nan)


@dataclass(frozen=True)
class Explanation:
    """`baseline + contributions.sum(axis=1) + clipping` are the predictions of some items.

    `contributions` has a row per item, and a column for each of `Estimate.term_items`.
    """

    baseline: Floats
    contributions: Floats
    clipping: Floats


class Estimate(ABC):
    """One user's rating function. `values` has it on every node, before clipping to the scale."""

    values: Floats
    follows_crowd = False
    """Whether its baseline has the item's bias."""
    borrows = False
    """Whether an item with few ratings takes on the values of those that it is linked to."""

    def __init__(self, seen: Observations) -> None:
        self.seen = seen
        self._last_valued: tuple[bytes, Floats] | None = None

    @cached_property
    def links(self) -> Links:
        return self.seen.links if self.borrows else Links.none(self.seen.blank)

    @property
    def term_items(self) -> Indices:
        """The items that an explanation has a term for."""
        return self.seen.items

    def values_of(self, items: Indices) -> Floats:
        """Before clipping to the scale."""
        if self.seen.in_small_catalog:
            return self.everything.take(items, mode="clip")
        if self._last_valued is None or self._last_valued[0] != items.tobytes():
            self._last_valued = items.tobytes(), self._blended(self.links.blend(items))
        return self._last_valued[1].copy()

    @cached_property
    def everything(self) -> Floats:
        """The values of all items that have a node or a link; any later item's is the last."""
        if self.borrows:
            return self._blended(self.links.blend_of_all)
        return self.values.take(np.arange(self.seen.links.size), mode="clip")

    def _blended(self, blend: Blend) -> Floats:
        return blend.means(self.values[blend.nodes])

    def predict(self, items: ArrayLike) -> Floats:
        return self._clipped(self.values_of(np.asarray(items, np.int64)))

    def _clipped(self, values: Floats) -> Floats:
        return np.minimum(np.maximum(values, self.seen.scale.low), self.seen.scale.high)

    def explain(self, items: ArrayLike) -> Explanation:
        terms = self._terms(self._places(items))
        values = self.values_of(np.asarray(items, np.int64))
        clipped = self._clipped(values) - values
        return Explanation(terms.baseline, terms.contributions, terms.clipping + clipped)

    def intervals(self, items: ArrayLike) -> tuple[Floats, Floats]:
        """Bounds meant to hold the user's real rating with probability `INTERVAL_LEVEL`."""
        center, scale = self.predict(items), self.seen.scale
        margin = _INTERVAL_DEVIATIONS * np.sqrt(self._variances(self._places(items)))
        return np.maximum(center - margin, scale.low), np.minimum(center + margin, scale.high)

    def uses_graph(self, items: ArrayLike) -> Mask:
        """False where the method has nothing to go on and answers with its baseline."""
        placed = self.seen.supported[self.seen.nodes_of(items)]
        if not placed.all():
            placed |= self.links.are_linked(np.asarray(items, np.int64))
        return placed & self.seen.placed.any()

    def _places(self, items: ArrayLike) -> Indices:
        """A method that borrows tells new items apart; the others see only their blank node."""
        return np.asarray(items, np.int64) if self.borrows else self.seen.nodes_of(items)

    @abstractmethod
    def _terms(self, places: Indices, /) -> Explanation:
        """The parts of the unclipped values."""

    def _around_mean(self, weights: Floats) -> Explanation:
        """For a method that weighs how far each rating is from the user's mean."""
        seen, zeros = self.seen, np.zeros(len(weights))
        return Explanation(zeros + seen.mean, weights * (seen.ratings - seen.mean), zeros)

    def _variances(self, places: Indices, /) -> Floats:
        """Without a noise model of its own, a method is as unsure as the user's ratings vary."""
        seen = self.seen
        squares = np.sum((seen.ratings - seen.mean) ** 2) + PRIOR_RATINGS * seen.baseline.variance
        return np.full(len(places), squares / (len(seen.ratings) + PRIOR_RATINGS))


class Recovery(Estimate):
    """An estimate that is a sum over sources, as SFR's is."""

    sources: Floats

    @property
    def usual(self) -> Floats:
        """The values without any taste for particular items."""
        return np.full(len(self.values), self.seen.mean)

    def usual_at(self, nodes: Indices) -> Floats:
        return self.usual[nodes]

    @abstractmethod
    def effects(self, nodes: Indices) -> Floats:
        """Row `k`: how far the source on `nodes[k]` moves each node."""


class BaselineEstimate(Estimate):
    """`mean + item bias + the user's damped bias`, which needs no graph."""

    follows_crowd = borrows = True

    def __init__(self, seen: Observations) -> None:
        super().__init__(seen)
        surprises = seen.ratings - seen.baseline.expected(seen.nodes)
        self._bias = surprises.sum() / (len(surprises) + USER_DAMPING)

    @cached_property
    def values(self) -> Floats:  # type: ignore[override]
        return np.asarray(self.seen.baseline.expected(slice(None)) + self._bias)

    def _blended(self, blend: Blend) -> Floats:
        return blend.means(self.seen.baseline.expected(blend.nodes) + self._bias)

    def _terms(self, items: Indices) -> Explanation:
        nothing = np.zeros((len(items), len(self.seen.ratings)))
        return Explanation(self.values_of(items), nothing, np.zeros(len(items)))

    def uses_graph(self, items: ArrayLike) -> Mask:
        return np.zeros(np.shape(items), dtype=np.bool_)


@kernel
def _neighbor_range(
    weights: Rows, nodes: Indices, is_rated: Mask, rated: Indices, ratings: Floats
) -> tuple[Floats, Floats, Mask]:
    starts, columns, _ = weights
    low, high = np.zeros(len(nodes)), np.zeros(len(nodes))
    found = np.zeros(len(nodes), dtype=np.bool_)
    for position, node in enumerate(nodes):
        for entry in range(starts[node], starts[node + 1]):
            if is_rated[columns[entry]]:
                rating, first = ratings[bisected(rated, columns[entry])], not found[position]
                low[position] = rating if first else min(low[position], rating)
                high[position] = rating if first else max(high[position], rating)
                found[position] = True
    return low, high, found
