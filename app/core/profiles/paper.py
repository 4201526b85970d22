"""The paper profile: the method as it was published, with exact ratings on a dense graph."""

import math
from concurrent.futures import Executor

from threadpoolctl import threadpool_limits

from app.core.config import PaperConfig
from app.core.graph.baseline import fit_baseline, full_trust
from app.core.graph.edges import Graph
from app.core.interactions.log import Log
from app.core.interactions.partitioned import Partitioned
from app.core.interactions.stars import Stars
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.cores import usable_cores
from app.core.kernels.partitions import Partitions
from app.core.paper.edges import build_pearson_graph
from app.core.paper.green import MAX_DENSE_ITEMS, DenseGreen, invert_laplacian
from app.core.paper.recovery import ExactRecovery
from app.core.paper.sources import ExactInterests
from app.core.profiles.base import Profile, RatingModel
from app.core.recovery.centers import Interests
from app.core.recovery.estimate import Estimate, Observations
from app.errors import TooLargeError


class PaperProfile(Profile[PaperConfig, DenseGreen, ExactRecovery]):
    links_cold_items = False
    shrinks_edges = False

    @staticmethod
    def trust(log: Partitioned[Log]) -> Partitions[Floats]:
        """Trust every user fully, as the paper does."""
        if log.nodes - 1 > MAX_DENSE_ITEMS:
            raise TooLargeError(
                f"the paper profile is dense and takes at most {MAX_DENSE_ITEMS:,} items, not "
                f"{log.nodes - 1:,}; use the default profile"
            )
        return log.map(full_trust)

    @staticmethod
    def fit(
        ratings: Partitioned[Stars],
        trust: Partitions[Floats],
        config: PaperConfig,
        beside: Executor,
    ) -> RatingModel:
        baseline, _ = fit_baseline(ratings)
        graph = build_pearson_graph(ratings, config.threshold)
        ratings.runner.progress("green", 0.0)
        return RatingModel(baseline, graph, ratings.runner.submit(_inverted, graph))

    def recover(self, observations: Observations) -> ExactRecovery:
        return ExactRecovery.sparsest(observations, self.prior, self.config.p)

    def conduct_heat(self, observations: Observations) -> Estimate:
        return ExactRecovery.with_sources(observations, self.prior, observations.rated)

    def interests(self, recovery: ExactRecovery, visible: Mask, series: Indices) -> Interests:
        return ExactInterests(recovery, visible)

    def disliked_below(self, observations: Observations) -> float:
        """Set no limit: in the paper's method, a source can be negative at any rating."""
        return math.inf


def _inverted(graph: Graph) -> DenseGreen:
    with threadpool_limits(usable_cores()):  # One dense inversion is most of the work.
        return invert_laplacian(graph)
