"""Cold start: score passes both ways along the links from cold items to their content neighbors.

Only a new item inherits score. One that has long been on offer has its own evidence, however poor.
A serving process makes the links from the catalog as it is now, so there is nothing to fit.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from app.core.config import Config
from app.core.interactions.log import Log
from app.core.interactions.partitioned import Partitioned
from app.core.kernels.arrays import Floats, Indices
from app.core.kernels.compact import SparseVector, sparse_scatter, submatrix
from app.core.kernels.runner import Held
from app.core.kernels.sparse import Csr
from app.core.ranking.feedback import Feedback
from app.core.ranking.signals.base import Signal


class ContentConfig(NamedTuple):
    inherited_share: float = 0.15
    """A new item inherits this share of its neighbors' scores. More would let it outrank them."""


CONFIG = ContentConfig()


class _Profile(NamedTuple):
    weights: Floats
    """The history's weights, times the signal's."""
    neighbors: Csr
    """The content neighbors of each item in the history."""
    to_neighbors: SparseVector
    """The scores that the history's cold items pass to those."""
    liked: SparseVector
    """The weight of each liked node, and -1 for a disliked one."""


@dataclass(frozen=True)
class Content(Signal[_Profile]):
    name = "content"
    description = "What comes through links by title, tags and description."
    default_weights = (0.1,)
    is_personal = False

    @classmethod
    def fit(cls, log: Partitioned[Log], config: Config) -> Held[Self]:
        return log.runner.submit(cls)

    def profile(self, feedback: Feedback, weights: Floats) -> _Profile:
        scaled, width = weights[0] * feedback.weights, feedback.links.oov + 1
        neighbors = feedback.links.neighbors(feedback.items)
        passed = sparse_scatter(neighbors, np.arange(len(feedback)), scaled, width)
        liked = np.where(feedback.weights > 0, feedback.weights, -1.0) * feedback.known
        return _Profile(scaled, neighbors, passed, SparseVector(feedback.nodes, liked, width))

    def propose(self, profile: _Profile) -> Indices:
        return np.concatenate([profile.to_neighbors.nodes, profile.liked.nodes])

    def score(self, profile: _Profile, nodes: Indices) -> Floats:
        return profile.to_neighbors.at(nodes)

    def applies_to(self, feedback: Feedback) -> bool:
        return feedback.links.exist

    def pass_to_cold_items(
        self, profile: _Profile, nodes: Indices, parts: Iterable[Floats]
    ) -> Floats:
        """A node passes on a share of its score: more if it is liked, and nothing if disliked."""
        liked = profile.liked.at(nodes)
        return np.where(liked < 0, 0.0, CONFIG.inherited_share * (sum(parts) + liked))

    def attribute(self, feedback: Feedback, profile: _Profile, items: Indices) -> Floats:
        links, width = feedback.links, feedback.links.oov + 1
        placed = links.placements(items)
        outward = submatrix(placed.neighbors, np.arange(len(items)), feedback.nodes, width)
        inward = submatrix(
            profile.neighbors, np.arange(len(feedback)), links.nodes_of(items), width
        )
        inherited = CONFIG.inherited_share * placed.gains[:, None] * outward * feedback.weights
        return np.asarray(inherited + inward.T * profile.weights)
