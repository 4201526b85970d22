"""The interface of every rating method: one user's predictions, their terms and intervals."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from app.core.graph.baseline import CONFIG as BASELINE
from app.core.graph.baseline import Baseline
from app.core.graph.edges import Graph
from app.core.graph.links import ContentLinks, Interpolation
from app.core.interactions.history import History
from app.core.interactions.rows import DISMISS, RATING, VIEW
from app.core.interactions.strength import strengths
from app.core.kernels.arrays import Floats, Indices, Mask, Singles, kernel
from app.core.kernels.selection import bisected
from app.core.kernels.sparse import Csr
from app.core.scale import Scale
from app.lazy import lazy

SMALL_CATALOG = 20_000
"""Up to this many items, valuing them all costs less than choosing which to value."""
INTERVAL_LEVEL = 0.8
"""The share of real ratings that a prediction's interval is meant to hold."""
_INTERVAL_DEVIATIONS = 1.2816
"""The half-width of that share of a standard normal distribution."""


@dataclass(frozen=True)
class Observations:
    """One user's history, placed on a graph. The rating model observes only its ratings.

    Any item index past the graph's last item is out of vocabulary, and has the node `oov`.
    """

    history: History
    graph: Graph
    baseline: Baseline
    scale: Scale
    links: ContentLinks
    supported: Mask
    """For each node, whether the graph was built from any rating of it."""
    typical_values: Singles | None
    """Each kind's and node's mean log value, which an event's value is compared with."""
    now: float = math.nan
    """When the user is asked about; NaN for right after their last interaction."""

    @lazy
    def pairs(self) -> History:
        """The interaction that wins for each of the user's items: the ratings, then the events."""
        return self.history.pairs()

    @lazy
    def strengths(self) -> Floats:
        """The strength of each of `pairs`, from its value, such as hours or a quantity."""
        return strengths(self.pairs, self.nodes_of(self.pairs.items), self.typical_values)

    @lazy
    def items(self) -> Indices:
        """The rated items, in order. `ratings` and `times` are theirs."""
        return self.pairs.items[: np.count_nonzero(self.pairs.kinds == RATING)]

    @lazy
    def ratings(self) -> Floats:
        return self.pairs.values[: len(self.items)]

    @lazy
    def times(self) -> Floats:
        return self.pairs.times[: len(self.items)]

    @lazy
    def dismissed(self) -> Indices:
        """The items for which a dismissal wins."""
        return np.compress(self.pairs.kinds == DISMISS, self.pairs.items)

    @property
    def oov(self) -> int:
        return self.graph.weights.height - 1

    def nodes_of(self, items: ArrayLike) -> Indices:
        return np.minimum(np.asarray(items, dtype=np.int64), self.oov)

    @lazy
    def nodes(self) -> Indices:
        return self.nodes_of(self.items)

    @lazy
    def known(self) -> Mask:
        """Which of the ratings are on items of the graph."""
        return self.nodes < self.oov

    @lazy
    def in_graph(self) -> Mask:
        """Which of the ratings are on items that have ratings in the graph, or links to such."""
        in_graph = self.supported[self.nodes]
        return in_graph if in_graph.all() else in_graph | self.links.are_linked(self.items)

    @lazy
    def consumed(self) -> Indices:
        """The items that leave the user's lists: all but those that they only viewed."""
        return np.compress(self.pairs.kinds != VIEW, self.pairs.items)

    @property
    def in_small_catalog(self) -> bool:
        return self.links.size <= SMALL_CATALOG

    @property
    def on_small_graph(self) -> bool:
        """Whether the graph is small. It can be so in a large catalog of mostly newer items."""
        return self.oov < SMALL_CATALOG

    @lazy
    def rated(self) -> Mask:
        """For each node, whether the user rated it."""
        rated = np.zeros(self.oov + 1, dtype=np.bool_)
        rated[self.nodes[self.known]] = True
        return rated

    @lazy
    def mean(self) -> float:
        return float(self.ratings.mean()) if len(self.ratings) else self.baseline.mean

    @property
    def is_light(self) -> bool:
        return len(self.ratings) < BASELINE.light_ratings

    @lazy
    def usual(self) -> float:
        """What divides likes from dislikes: the user's mean, or for a few ratings a damped one."""
        count, damping = len(self.ratings), BASELINE.user_damping * self.is_light
        return (count * self.mean + damping * self.baseline.mean) / (count + damping)

    def shown(self, nodes: Indices, predicted: Floats) -> Floats:
        """The user's rating of each node, or else its `predicted` one."""
        places = np.searchsorted(self.nodes, nodes).clip(max=len(self.nodes) - 1)
        return np.where(self.rated[nodes], self.ratings[places], predicted)

    def on_nodes(self, values: Floats) -> Floats:
        """One value per rating, laid out over all nodes with 0 elsewhere."""
        laid_out = np.zeros(self.oov + 1)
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
    """Whether the method's baseline includes the item's bias."""
    borrows = False
    """Whether a cold item's value is interpolated from its content neighbors."""

    def __init__(self, seen: Observations) -> None:  # The parameter's name is released.
        self.observations = seen
        self._last_valued: tuple[bytes, Floats] | None = None

    @lazy
    def links(self) -> ContentLinks:
        return self.observations.links if self.borrows else ContentLinks.none(self.observations.oov)

    @property
    def term_items(self) -> Indices:
        """The items that an explanation has a term for."""
        return self.observations.items

    @property
    def residuals(self) -> Floats:
        """For each of `term_items`, what its weight is multiplied by to give its term."""
        return self.observations.ratings - self.observations.mean

    def values_of(self, items: Indices) -> Floats:
        """The predicted ratings of some items, before clipping to the scale."""
        if self.observations.in_small_catalog and self._wants_all(len(items)):
            return self.everything.take(items, mode="clip")
        if self._last_valued is None or self._last_valued[0] != items.tobytes():
            self._last_valued = items.tobytes(), self._interpolated(self.links.interpolation(items))
        return self._last_valued[1].copy()

    @lazy
    def everything(self) -> Floats:
        """The unclipped predictions of all catalog items, followed by that of an unknown item."""
        if self.borrows:
            return self._interpolated(self.links.interpolation_of_all)
        return self.values.take(np.arange(self.observations.links.size), mode="clip")

    def _wants_all(self, count: int) -> bool:
        """Whether `count` values are best taken from those of all items."""
        return True

    def _interpolated(self, rows: Interpolation) -> Floats:
        return rows.ratings(self.values[rows.nodes])

    def predict(self, items: ArrayLike) -> Floats:
        """The predicted ratings of some items."""
        return self._clipped(self.values_of(np.asarray(items, np.int64)))

    def _clipped(self, values: Floats) -> Floats:
        return np.minimum(
            np.maximum(values, self.observations.scale.low), self.observations.scale.high
        )

    def explain(self, items: ArrayLike) -> Explanation:
        """The exact terms that add up to the predictions of some items."""
        terms = self._terms(self._places(items))
        values = self.values_of(np.asarray(items, np.int64))
        clipped = self._clipped(values) - values
        return Explanation(terms.baseline, terms.contributions, terms.clipping + clipped)

    def intervals(self, items: ArrayLike) -> tuple[Floats, Floats]:
        """Bounds meant to hold the user's real rating with probability `INTERVAL_LEVEL`."""
        center, scale = self.predict(items), self.observations.scale
        margin = _INTERVAL_DEVIATIONS * np.sqrt(self._variances(self._places(items)))
        return np.maximum(center - margin, scale.low), np.minimum(center + margin, scale.high)

    def uses_graph(self, items: ArrayLike) -> Mask:
        """For each item, False if the method has nothing to go on and gives its baseline."""
        in_graph = self.observations.supported[self.observations.nodes_of(items)]
        if not in_graph.all():
            in_graph |= self.links.are_linked(np.asarray(items, np.int64))
        return in_graph & self.observations.in_graph.any()

    def _places(self, items: ArrayLike) -> Indices:
        """The items' indices if the method tells new items apart, and else their nodes."""
        return np.asarray(items, np.int64) if self.borrows else self.observations.nodes_of(items)

    @abstractmethod
    def _terms(self, places: Indices, /) -> Explanation:
        """Split the unclipped predictions into a baseline and a term for each of `term_items`."""

    def _around_mean(self, weights: Floats) -> Explanation:
        """The terms of a method that takes a weighted sum of mean-centered ratings."""
        observations, zeros = self.observations, np.zeros(len(weights))
        return Explanation(zeros + observations.mean, weights * self.residuals, zeros)

    def _variances(self, places: Indices, /) -> Floats:
        """The variance of each prediction. By default, it is that of the user's own ratings."""
        observations = self.observations
        squares = (
            np.sum((observations.ratings - observations.mean) ** 2)
            + BASELINE.prior_ratings * observations.baseline.variance
        )
        return np.full(len(places), squares / (len(observations.ratings) + BASELINE.prior_ratings))


class Recovery(Estimate):
    """An estimate that is a sum over sources, as SFR's is."""

    sources: Floats

    @property
    def usual(self) -> Floats:
        """The user's baseline on every node: the values without taste for particular items."""
        return np.full(len(self.values), self.observations.mean)

    def usual_at(self, nodes: Indices) -> Floats:
        return self.usual[nodes]

    @abstractmethod
    def effects(self, nodes: Indices) -> Floats:
        """Row `k`: how far the source on `nodes[k]` moves each node."""


class BaselineEstimate(Estimate):
    """`mean + item bias + the user's damped bias`, which needs no graph."""

    follows_crowd = borrows = True

    def __init__(self, observations: Observations) -> None:
        super().__init__(observations)
        residuals = observations.ratings - observations.baseline.expected(observations.nodes)
        self._bias = residuals.sum() / (len(residuals) + BASELINE.user_damping)

    @lazy
    def values(self) -> Floats:  # type: ignore[override]
        return np.asarray(self.observations.baseline.expected(slice(None)) + self._bias)

    def _interpolated(self, rows: Interpolation) -> Floats:
        return rows.ratings(self.observations.baseline.expected(rows.nodes) + self._bias)

    def _terms(self, items: Indices) -> Explanation:
        nothing = np.zeros((len(items), len(self.observations.ratings)))
        return Explanation(self.values_of(items), nothing, np.zeros(len(items)))

    def uses_graph(self, items: ArrayLike) -> Mask:
        return np.zeros(np.shape(items), dtype=np.bool_)


@kernel
def _neighbor_range(
    weights: Csr, nodes: Indices, is_rated: Mask, rated: Indices, ratings: Floats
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
