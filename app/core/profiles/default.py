"""The default profile: noisy ratings around a baseline, on a sparse graph with latent factors."""

from concurrent.futures import Executor
from functools import cached_property

from app.core.config import DefaultConfig
from app.core.graph.atoms import ImportanceSample, build_atoms, evidence_links
from app.core.graph.baseline import Baseline, fit_baseline
from app.core.graph.edges import Graph, build_graph
from app.core.graph.factors import build_factors
from app.core.graph.green import build_green
from app.core.graph.laplacian import transitions
from app.core.graph.latent import Factors, with_latent_factors
from app.core.graph.prior import Prior, build_prior
from app.core.graph.taste_basis import TasteBasis
from app.core.graph.trust import account_trust
from app.core.interactions.log import Log
from app.core.interactions.partitioned import Partitioned, matrix_of
from app.core.interactions.stars import Stars
from app.core.kernels.arrays import Floats, Indices, Mask, Singles
from app.core.kernels.partitions import Partitions
from app.core.kernels.runner import Held
from app.core.profiles.base import Profile, RatingModel
from app.core.ranking.candidates import Shortlist
from app.core.recovery.centers import Interests
from app.core.recovery.estimate import Estimate, Observations
from app.core.recovery.hcp import HeatConduction
from app.core.recovery.interests import PursuedInterests, disliked_below
from app.core.recovery.sfr import SparseRecovery


class DefaultProfile(Profile[DefaultConfig, Prior, SparseRecovery]):
    links_cold_items = True
    shrinks_edges = True

    @staticmethod
    def trust(log: Partitioned[Log]) -> Partitions[Floats]:
        return account_trust(log.stars)

    @staticmethod
    def fit(
        ratings: Partitioned[Stars],
        trust: Partitions[Floats],
        config: DefaultConfig,
        beside: Executor,
    ) -> RatingModel:
        runner, counts = ratings.runner, ratings.item_counts
        baseline, residuals = fit_baseline(ratings, trust)
        graph_stage = beside.submit(_graph, ratings, residuals, config)
        factors_stage = beside.submit(_all_factors, ratings, baseline, residuals, config)
        del residuals
        graph = graph_stage.result()
        moves = runner.submit(transitions, graph, config.spread)
        links = runner.submit(evidence_links, graph)
        green = build_green(moves, ratings.nodes, config, runner)
        runner.progress("background", 0.0)
        extended = factors_stage.result()
        prior = runner.submit(build_prior, moves, green, extended, counts, baseline, config)
        atoms, basis = runner.submit(build_atoms, links, prior, counts), None
        if len(ratings):
            basis = runner.submit(TasteBasis.of, runner.part_of(extended, "factors"), counts)
        return RatingModel(baseline, graph, prior, atoms, basis)

    def recover(self, observations: Observations) -> SparseRecovery:
        return SparseRecovery(observations, self.prior, self.config)

    def conduct_heat(self, observations: Observations) -> Estimate:
        return HeatConduction(observations, self.prior.transitions)

    def interests(self, recovery: SparseRecovery, visible: Mask, series: Indices) -> Interests:
        assert self.atoms is not None
        return PursuedInterests(recovery, self.atoms, self._atom_sample, visible, series)

    def disliked_below(self, observations: Observations) -> float:
        return disliked_below(observations)

    @cached_property
    def shortlist(self) -> Shortlist:
        assert self.atoms is not None
        return Shortlist.of(self.baseline, self.prior, self.atoms, self.counts)

    def prepare(self) -> None:
        _ = self.graph.similarity, self._atom_sample, self.shortlist

    @cached_property
    def _atom_sample(self) -> ImportanceSample:
        assert self.atoms is not None
        return ImportanceSample.of(self.atoms.weights)


def _graph(
    ratings: Partitioned[Stars], residuals: Partitions[Singles], config: DefaultConfig
) -> Held[Graph]:
    matrix = matrix_of(ratings.map(Stars.by_user, residuals), ratings.nodes)
    return build_graph(matrix, ratings.nodes, config, ratings.runner)


def _all_factors(
    ratings: Partitioned[Stars],
    baseline: Baseline,
    residuals: Partitions[Singles],
    config: DefaultConfig,
) -> Held[Factors]:
    factors = build_factors(ratings, baseline, residuals, config)
    by_user = ratings.map(Stars.by_user, residuals)
    return with_latent_factors(by_user, ratings.item_counts > 0, factors, baseline.variance)
