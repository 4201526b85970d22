"""Everything that one rebuild produces, and the way from there to one user's estimate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from app.core.config import Config, DefaultConfig, Method, PaperConfig
from app.core.graph.baseline import Baseline, fit_baseline
from app.core.graph.edges import Graph, build_graph
from app.core.graph.prior import Prior, build_prior
from app.core.graph.shapes import Shapes, build_shapes
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.runner import Runner
from app.core.kernels.sparse import Rows
from app.core.paper.edges import build_pearson_graph
from app.core.paper.green import MAX_DENSE_ITEMS, DenseGreen, invert_laplacian
from app.core.paper.recovery import ExactRecovery
from app.core.paper.sources import ExactInterests
from app.core.ranking.picks import build_picks
from app.core.ranking.scores import recommendation_scores
from app.core.ratings import RatingMatrix, Ratings
from app.core.recovery.centers import Interests
from app.core.recovery.estimate import BaselineEstimate, Estimate, Observations, Recovery
from app.core.recovery.hcp import HeatConduction
from app.core.recovery.interests import PursuedInterests
from app.core.recovery.knn import NeighborMean
from app.core.recovery.sfr import SparseRecovery
from app.core.scale import Scale
from app.errors import InvalidInputError, TooLargeError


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

    @cached_property
    def index(self) -> dict[str, int]:
        return {item_id: item for item, item_id in enumerate(self.item_ids)}

    @cached_property
    def popularity(self) -> Floats:
        """Each node's number of ratings, as a share of the largest."""
        return self.counts / max(int(self.counts.max()), 1)

    @cached_property
    def item_average(self) -> float:
        """The mean of the items' average ratings."""
        averages = self.baseline.averages
        return self.baseline.mean if averages is None else float(averages[self.counts > 0].mean())

    @cached_property
    def _shapes(self) -> Shapes:
        assert isinstance(self.prior, Prior)
        return self.shapes or build_shapes(self.graph, self.prior, self.counts)

    def indices(self, item_ids: list[str]) -> Indices:
        """The index of each id; an unknown id gets the blank node's."""
        return np.array([self.index.get(one, len(self.item_ids)) for one in item_ids], np.int64)

    def observe(
        self, items: ArrayLike, ratings: ArrayLike, *, scale: Scale | None = None
    ) -> Observations:
        """One user's ratings of distinct items, given by index, in any order."""
        items, ratings = np.asarray(items, np.int64), np.asarray(ratings, np.float64)
        if items.ndim != 1 or items.shape != ratings.shape or not np.isfinite(ratings).all():
            raise InvalidInputError("give one finite rating for each item index")
        order = np.lexsort((ratings, items))
        seen = Observations(
            self.graph, self.baseline, scale or self.scale, items[order], ratings[order]
        )
        if np.any(items < 0) or np.any(np.diff(seen.nodes[seen.known]) == 0):
            raise InvalidInputError("item indices must be distinct and not negative")
        return seen

    def recover(self, seen: Observations) -> Recovery | None:
        """Scalar Function Recovery; None if the user rated no item of the graph."""
        if not seen.known.any():
            return None
        if isinstance(self.prior, DenseGreen):
            return ExactRecovery.sparsest(seen, self.prior, self.config.p)
        assert isinstance(self.config, DefaultConfig)
        return SparseRecovery(seen, self.prior, self.config)

    def estimate(self, seen: Observations, *, method: Method = "sfr") -> Estimate:
        """The user's rating function by one method, or the baseline if none can apply."""
        if method == "sfr" or not seen.known.any():
            return self.recover(seen) or BaselineEstimate(seen)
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
            return PursuedInterests(estimate, self._shapes, visible)
        return ExactInterests(estimate, visible) if isinstance(estimate, Recovery) else None

    def scores(self, estimate: Estimate, interests: Interests | None) -> Floats:
        """For each node, how strongly it is recommended to the user of this estimate."""
        return recommendation_scores(self.picks, self.popularity, estimate, interests)


def build_model(
    ratings: Ratings, config: Config | None = None, *, runner: Runner | None = None
) -> Model:
    """Fit the baseline, the graph, its Green's function, the centers' shapes and the picks."""
    config, runner = config or DefaultConfig(), runner or Runner()
    if isinstance(config, PaperConfig) and len(ratings.item_ids) > MAX_DENSE_ITEMS:
        raise TooLargeError(
            f"the paper profile is dense and takes at most {MAX_DENSE_ITEMS:,} items, not "
            f"{len(ratings.item_ids):,}; use the default profile"
        )
    baseline, residuals = fit_baseline(ratings)
    matrix = RatingMatrix.of(ratings, residuals)
    prior: Prior | DenseGreen
    shapes = None
    if isinstance(config, PaperConfig):
        graph = build_pearson_graph(ratings, config.threshold, runner)
        runner.progress("green", 0.0)
        prior = invert_laplacian(graph)
    # From here on the blocks fill the cores, and BLAS threads would only fight them.
    with threadpool_limits(1):
        if isinstance(config, DefaultConfig):
            graph = build_graph(matrix, config, runner)
            prior = build_prior(ratings, baseline, residuals, graph, config, runner)
            shapes = build_shapes(graph, prior, ratings.item_counts)
        picks = build_picks(ratings, matrix, config, runner)
    return Model(
        config,
        ratings.scale,
        ratings.item_ids,
        ratings.item_counts,
        baseline,
        graph,
        prior,
        picks,
        shapes,
    )
