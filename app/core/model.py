"""Everything that one rebuild produces, and the way from there to one user's estimate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from app.core.config import Config, DefaultConfig, Method
from app.core.events import Events, decisive
from app.core.graph.baseline import Baseline
from app.core.graph.edges import Graph
from app.core.graph.links import Links
from app.core.graph.prior import Prior
from app.core.graph.shapes import Panel, Shapes, build_shapes
from app.core.kernels.arrays import Floats, Indices, Mask, Singles
from app.core.kernels.selection import cut_rows
from app.core.kernels.sparse import Rows
from app.core.paper.green import DenseGreen
from app.core.paper.recovery import ExactRecovery
from app.core.paper.sources import ExactInterests
from app.core.ranking.candidates import Acclaimed, likely_highest
from app.core.ranking.picks import COMPANIONS
from app.core.ranking.routes import Routes, Timing
from app.core.ranking.scores import Ranking
from app.core.ranking.time import Trend
from app.core.ratings import Ratings
from app.core.recovery.centers import Interests
from app.core.recovery.estimate import (
    SMALL_CATALOG,
    BaselineEstimate,
    Estimate,
    Observations,
    Recovery,
)
from app.core.recovery.hcp import HeatConduction
from app.core.recovery.interests import PursuedInterests, disliked_below
from app.core.recovery.knn import NeighborMean
from app.core.recovery.sfr import SparseRecovery
from app.core.scale import Scale
from app.errors import InvalidInputError


@dataclass(frozen=True)
class Model:
    """Immutable, and the same for every user. Item `item_ids[k]` has the index `k`."""

    config: Config
    scale: Scale
    item_ids: list[str]
    counts: Indices
    baseline: Baseline
    graph: Graph
    prior: Prior | DenseGreen
    picks: Rows
    shapes: Shapes | None = None
    """None in the paper profile, and in a graph from before there were any."""
    low_pass: Singles | None = None
    """None in a graph from before there was one."""
    timing: Timing | None = None
    """None for data without times, or too few to learn from."""
    companions: Rows | None = None
    """None in a graph from before there were any."""
    trend: Trend | None = None
    """None for data without times."""
    event_counts: Indices | None = None
    """For each node, the people who did not rate it but viewed, liked or used it; None for none."""

    @cached_property
    def index(self) -> dict[str, int]:
        return {item_id: item for item, item_id in enumerate(self.item_ids)}

    @cached_property
    def popularity(self) -> Floats:
        """Each node's audience, as a share of the largest."""
        return self.audiences / max(int(self.audiences.max()), 1)

    @cached_property
    def audiences(self) -> Indices:
        return self.counts if self.event_counts is None else self.counts + self.event_counts

    @cached_property
    def standing(self) -> Indices:
        """What links by content go by: ratings, unless most items are known only by events."""
        rated, picked = map(np.count_nonzero, (self.counts, self.audiences))
        return self.counts if 2 * rated >= picked else self.audiences

    @cached_property
    def item_average(self) -> float:
        """The mean of the items' average ratings."""
        averages = self.baseline.averages
        if averages is None or not self._supported.any():
            return self.baseline.mean
        return float(averages[self._supported].mean())

    @cached_property
    def _supported(self) -> Mask:
        return self.counts > 0

    @cached_property
    def _shapes(self) -> Shapes:
        assert isinstance(self.prior, Prior)
        return self.shapes or build_shapes(self.graph, self.prior, self.counts)

    @cached_property
    def _panel(self) -> Panel:
        return Panel.of(self._shapes.weights)

    @cached_property
    def _acclaimed(self) -> Acclaimed:
        assert isinstance(self.prior, Prior)
        return Acclaimed.of(self.baseline, self.prior, self.counts)

    @cached_property
    def routes(self) -> Routes:
        companions = self.companions or cut_rows(self.picks, self.picks.values, COMPANIONS)
        return Routes(self.picks, self.low_pass, self.timing, self.audiences, companions)

    @cached_property
    def _no_links(self) -> Links:
        return Links.none(len(self.item_ids))

    def prepare(self) -> None:
        """Work out now what would otherwise hold up the first requests on a large graph."""
        if len(self.item_ids) >= SMALL_CATALOG and isinstance(self.prior, Prior):
            _ = self.graph.kinship, self._panel, self._acclaimed, self.routes.widely_chosen

    def indices(self, item_ids: list[str]) -> Indices:
        """The index of each id; an unknown id gets the blank node's."""
        return np.array([self.index.get(one, len(self.item_ids)) for one in item_ids], np.int64)

    def links(self, lenders: Rows) -> Links:
        """From each catalog item's lenders. The paper's method knows ratings only."""
        is_paper = isinstance(self.prior, DenseGreen)
        return Links.of(Rows.empty(lenders.height) if is_paper else lenders, len(self.item_ids))

    def observe(
        self,
        items: ArrayLike,
        ratings: ArrayLike,
        *,
        scale: Scale | None = None,
        times: ArrayLike | None = None,
        links: Links | None = None,
        events: Events | None = None,
    ) -> Observations:
        """One user's ratings of distinct items, given by index, in any order; and any events."""
        items, ratings = np.asarray(items, np.int64), np.asarray(ratings, np.float64)
        times = np.full(ratings.shape, np.nan) if times is None else np.asarray(times, np.float64)
        if items.ndim != 1 or items.shape != ratings.shape or not np.isfinite(ratings).all():
            raise InvalidInputError("give one finite rating for each item index")
        if times.shape != ratings.shape:
            raise InvalidInputError("give one time for each rating, or NaN where it has none")
        order = np.lexsort((ratings, items))
        if events is not None and len(events.items):
            kept = decisive(*events)
            kept = kept[~np.isin(events.items[kept], items)]
            events = Events(events.items[kept], events.kinds[kept], events.times[kept])
        seen = Observations(
            self.graph,
            self.baseline,
            scale or self.scale,
            items[order],
            ratings[order],
            times[order],
            links or self._no_links,
            self._supported,
            events or Events.none(),
        )
        nodes = seen.nodes[seen.known]
        if (len(nodes) and nodes[0] < 0) or (nodes[1:] == nodes[:-1]).any():
            raise InvalidInputError("item indices must be distinct and not negative")
        return seen

    def observe_rows(
        self,
        ratings: Ratings,
        positions: Indices,
        items: Indices | None = None,
        links: Links | None = None,
    ) -> Observations:
        """One user's rows of a set. `items` are this model's indices of them, if they differ."""
        items = ratings.items[positions].astype(np.int64) if items is None else items
        values = ratings.values[positions]
        times = np.full(len(items), np.nan) if ratings.times is None else ratings.times[positions]
        rated, events = ~np.isnan(values), None
        if ratings.kinds is not None:
            events = Events(items[~rated], ratings.kinds[positions][~rated], times[~rated])
        return self.observe(
            items[rated], values[rated], times=times[rated], links=links, events=events
        )

    def recover(self, seen: Observations) -> Recovery | None:
        """Scalar Function Recovery; None if no rated item is in the graph or linked to it."""
        if not seen.placed.any():
            return None
        if isinstance(self.prior, DenseGreen):
            return ExactRecovery.sparsest(seen, self.prior, self.config.p)
        assert isinstance(self.config, DefaultConfig)
        return SparseRecovery(seen, self.prior, self.config)

    def estimate(self, seen: Observations, *, method: Method = "sfr") -> Estimate:
        """The user's rating function by one method, or the baseline if none can apply."""
        if method == "sfr":
            return self.recover(seen) or BaselineEstimate(seen)
        if not self._supported[seen.nodes].any():
            return BaselineEstimate(seen)
        if method == "centers":
            return self.interests(self.estimate(seen)) or BaselineEstimate(seen)
        if method == "knn":
            return NeighborMean(seen)
        if isinstance(self.prior, DenseGreen):
            return ExactRecovery.with_sources(seen, self.prior, seen.rated)
        return HeatConduction(seen, self.prior.transitions)

    def interests(self, estimate: Estimate, visible: Mask | None = None) -> Interests | None:
        """The centers of an estimate by SFR, among the `visible` nodes; None for any other."""
        visible = np.ones(len(self.counts), dtype=np.bool_) if visible is None else visible
        if isinstance(estimate, SparseRecovery):
            return PursuedInterests(estimate, self._shapes, self._panel, visible)
        return ExactInterests(estimate, visible) if isinstance(estimate, Recovery) else None

    def could_be_disliked(self, estimate: Estimate, items: Indices) -> bool:
        """False only if none of these items is a negative center."""
        if isinstance(estimate, SparseRecovery):
            values = estimate.values_of(estimate.seen.nodes_of(items))
            return bool(np.any(values < disliked_below(estimate.seen)))
        return isinstance(estimate, Recovery)

    def candidates(self, estimate: Estimate) -> Indices | None:
        """The items that may be predicted highest, or None if all are to be valued."""
        if estimate.seen.in_small_catalog or not (
            estimate.borrows and isinstance(self.prior, Prior)
        ):
            return None
        return likely_highest(self._acclaimed, self._shapes, estimate)

    def rank(
        self, estimate: Estimate, interests: Interests | None, alike: Floats | None = None
    ) -> Ranking:
        """`alike` is each item's likeness to one that the list is to be like."""
        return Ranking(self.routes, estimate, interests, alike)

    def scores(self, estimate: Estimate, interests: Interests | None) -> Floats:
        """For each item, how strongly it is recommended to the user of this estimate."""
        return self.rank(estimate, interests).order
