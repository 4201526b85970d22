"""The ideal low-pass filter of GF-CF (Shen et al., 2021), for what EASE is too local to carry.

With `V` the leading right singular vectors of the degree-normalised users by items matrix, and `D`
the items' degrees:

    scores = history D^-½ V Vᵀ D^½
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from app.core.config import Config
from app.core.interactions.log import Log, Pairs
from app.core.interactions.partitioned import Partitioned
from app.core.kernels.arrays import Floats, Indices, Singles
from app.core.kernels.runner import Held
from app.core.kernels.selection import largest
from app.core.kernels.sparse import Csr, gather_dense
from app.core.kernels.svd import Singular, truncated_svd
from app.core.ranking.feedback import Feedback
from app.core.ranking.signals import base
from app.core.ranking.signals.base import Signal


class LowPassConfig(NamedTuple):
    rank: int = 64
    """The singular vectors that the filter keeps on dense data."""
    max_rank: int = 256
    """A large and sparse catalog gets up to this many. Without that, Gowalla's nDCG falls by 8%."""
    items_an_axis: int = 160
    """A higher rank needs this many items for each vector."""
    max_work: float = 3e8
    """The most that a higher rank times the interactions may be, which bounds a rebuild's time."""
    rank_exponent: float = 1.75
    """At the base rank the filter is too coarse for sparse data. Its weight grows back so fast."""
    oversampling: int = 16
    """The extra vectors of the randomised SVD."""


CONFIG = LowPassConfig()


class _Profile(NamedTuple):
    shares: Singles
    rows: Singles
    """The embeddings of the history's items."""
    embedding: Singles
    """The user's embedding, `shares @ rows`."""


@dataclass(frozen=True)
class LowPass(Signal[_Profile]):
    embeddings: Singles
    """`D^½ V`, times the root of the filter's weight: `(nodes, rank)`."""
    degrees: Floats | Indices

    name = "audience"
    description = "The user's broad kind of audience chooses it."
    half_lives = (math.inf, 6.0)
    default_weights = (0.3, 0.0)
    prior_weights = (0.1, 0.1)

    @classmethod
    def fit(cls, log: Partitioned[Log], config: Config) -> Held[Self]:
        pairs, runner = log.pairs, log.runner
        items, degrees = pairs.nodes - 1, pairs.item_weights
        affordable = min(
            CONFIG.max_rank, items / CONFIG.items_an_axis, CONFIG.max_work / (len(pairs) or 1)
        )
        growth = max(min(affordable / CONFIG.rank, 1 / pairs.density), 1)
        # At full rank the filter would pass everything, and say nothing.
        rank = min(int(growth * CONFIG.rank), items // 10, pairs.user_count // 10)
        if not rank:
            return runner.submit(cls, np.zeros((pairs.nodes, 0), dtype=np.float32), degrees)
        matrix = pairs.map(_normalised, degrees)
        found = truncated_svd(matrix, degrees > 0, rank, min(rank, CONFIG.oversampling))
        scales = np.sqrt(pairs.density * growth**CONFIG.rank_exponent * degrees)
        return runner.submit(cls, runner.submit(_scaled, found, scales), degrees)

    def profile(self, feedback: Feedback, weights: Floats) -> _Profile:
        shares = feedback.decayed(self.half_lives, weights) / self.degrees[feedback.nodes].clip(1)
        shares, rows = shares.astype(np.float32), self.embeddings[feedback.nodes]
        return _Profile(shares, rows, shares @ rows)

    def propose(self, profile: _Profile) -> Indices:
        return self._longest

    def score(self, profile: _Profile, nodes: Indices) -> Floats:
        return gather_dense(self.embeddings, nodes, profile.embedding)

    def attribute(self, feedback: Feedback, profile: _Profile, items: Indices) -> Floats:
        products = self.embeddings[feedback.links.nodes_of(items)] @ profile.rows.T
        return np.asarray(products * profile.shares, np.float64)

    @cached_property
    def _longest(self) -> Indices:
        return largest(
            np.einsum("ij,ij->i", self.embeddings, self.embeddings), base.CONFIG.global_candidates
        )


def _normalised(pairs: Pairs, degrees: Floats | Indices) -> Csr:
    activity = np.bincount(pairs.users, pairs.weights)
    per_user, per_item = ((one.clip(1) ** -0.5).astype(np.float32) for one in (activity, degrees))
    entries = per_user[pairs.users] * per_item[pairs.items]
    return pairs.by_user(entries if pairs.weights is None else entries * pairs.weights)


def _scaled(found: Singular, scales: Floats) -> Singles:
    return found.vectors * scales.astype(np.float32)[:, None]
