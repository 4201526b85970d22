"""Cold start: kernel ridge regression from an item's content to how warm items behave.

With `K` the cosines among some warm items, `k` a cold item's with them, and `Λ` a penalty that
falls with each one's ratings, any value `y` of the warm items carries over as `kᵀ (K + Λ)⁻¹ y`.

Taste differs for each user, so it is regressed on just the nearest items, which gives weights that
serve all users. Bias and popularity are the same for all, and are regressed on every warm item. A
word that tells nothing of them is then worth nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import lsqr

from app.core.graph.content_config import CONFIG
from app.core.graph.features import Features, FeatureTable
from app.core.graph.links import Placements
from app.core.graph.tfidf import Vocabulary, nearest
from app.core.kernels.arrays import Floats, Indices, Mask, Singles, kernel
from app.core.kernels.dense import invert
from app.core.kernels.selection import cut_rows
from app.core.kernels.sparse import Csr, gather, row_times


@dataclass(frozen=True)
class ContentModel:
    """A regression, fitted on warm items, from an item's text to its bias and neighbors."""

    vocabulary: Vocabulary
    vectors: Csr
    """Each node's TF-IDF vector; empty if it is not warm."""
    postings: Csr
    counts: Indices
    targets: Floats
    """Each node's bias, and its audience relative to the mean less 1: `(2, nodes)`."""
    coefficients: Floats
    """What each feature adds to those two: `(2, features)`."""
    warm_from: int
    """The number of ratings that makes an item warm."""
    max_bias: float

    @classmethod
    def fit(cls, features: Sequence[Features], counts: Indices, biases: Floats) -> Self:
        """Fit the model to the features, the number of ratings and the bias of each item."""
        warm_from = _warm_threshold(counts)
        is_warm = counts >= warm_from
        table = FeatureTable.of(features, is_warm)
        vocabulary = Vocabulary.of(table, int(is_warm.sum()))
        vectors, width = vocabulary.vectors(table), len(vocabulary.keys)
        postings = vectors.transposed(width)
        postings = cut_rows(
            postings,
            counts[postings.columns] * 1.0,
            min(CONFIG.postings, int(vocabulary.uses.max()) + 1),
        )
        typical = counts[is_warm].mean() if is_warm.any() else 1
        targets = np.array([biases, counts / typical - 1]) * is_warm
        coefficients = [
            _ridge(vectors, width, target, _penalties(penalty, counts))
            for target, penalty in zip(
                targets, (CONFIG.bias_penalty, CONFIG.popularity_penalty), strict=True
            )
        ]
        max_bias = (
            float(np.quantile(biases[is_warm], CONFIG.bias_ceiling)) if is_warm.any() else 0.0
        )
        return cls(
            vocabulary,
            vectors,
            postings,
            counts,
            targets,
            np.array(coefficients),
            warm_from,
            max_bias,
        )

    def place(self, features: Sequence[Features], counts: Indices, is_new: Mask) -> Placements:
        """Give cold items their neighbors, bias and gain. Content fades as ratings arrive."""
        own = self.vocabulary.vectors(FeatureTable.of(features, counts < self.warm_from))
        known = own.values * (own.columns < len(self.vocabulary.keys) - 1)
        confidence = self.counts.clip(1) ** CONFIG.confidence_exponent
        nodes, found = nearest(
            cut_rows(own, known, CONFIG.sought_features),
            self.postings,
            confidence,
            CONFIG.neighbors,
        )
        penalties, scratch = (
            _penalties(CONFIG.taste_penalty, self.counts),
            np.zeros(len(self.vocabulary.keys), np.float32),
        )
        weights = _local_ridge(own, self.vectors, nodes, found, penalties, scratch)
        neighbors = Csr.from_padded(nodes, weights)
        neighbors, rows = (
            cut_rows(neighbors, neighbors.values, CONFIG.neighbors),
            np.arange(len(counts)),
        )

        bias, popularity = (gather(own, rows, one) for one in self.coefficients)
        their_bias, their_popularity = (gather(neighbors, rows, one) for one in self.targets)
        gains = np.maximum(1 + popularity, CONFIG.min_popularity) ** CONFIG.expected_exponent
        gains /= (
            np.maximum(1 + their_popularity, CONFIG.min_popularity) ** CONFIG.neighbors_exponent
        )
        fading = (
            CONFIG.half_faded / (CONFIG.half_faded + counts) * (1 - counts / self.warm_from).clip(0)
        )
        return Placements(
            neighbors.with_values(neighbors.values * fading[neighbors.rows]),
            fading * (bias.clip(max=self.max_bias) - their_bias),
            gains * (is_new & (neighbors.lengths > 0)),
        )


def _warm_threshold(counts: Indices) -> int:
    """The ratings that make an item warm. On a young site, its better half counts as warm."""
    ranked = np.sort(counts[counts > 0])[::-1]
    return (
        min(int(ranked[min(CONFIG.min_warm_items, len(ranked) // 2)]), CONFIG.warm_ratings)
        if len(ranked)
        else 1
    )


def _penalties(penalty: tuple[float, float], counts: Indices) -> Floats:
    return np.asarray(penalty[0] + penalty[1] / counts.clip(1))


def _ridge(rows: Csr, width: int, target: Floats, penalties: Floats) -> Floats:
    """The primal form of the regression: `argmin Σ (xᵀθ − y)² / penalty + |θ|²`."""
    if not (len(rows.values) and target.any()):
        return np.zeros(width)
    scales = penalties**-0.5
    scaled = rows.with_values(rows.values * scales[rows.rows]).to_scipy(width).astype(np.float64)
    return np.asarray(lsqr(scaled, target * scales, damp=1.0, atol=1e-4, btol=1e-4)[0])


@kernel
def _local_ridge(
    items: Csr,
    warm: Csr,
    nodes: NDArray[np.uint32],
    found: Singles,
    penalties: Floats,
    dense: Singles,
) -> Singles:
    """Each item's weights `(K + Λ)⁻¹ k` on its `nodes`: none negative, and at most 1 together.

    `found` is 0 where `nodes` is padding. `dense` is all zeros, before and after.
    """
    weights = np.zeros(found.shape, np.float32)
    for row in range(len(nodes)):
        near = nodes[row, : np.count_nonzero(found[row])]
        system, cosines = np.empty((len(near), len(near))), np.empty(len(near))
        for a, node in enumerate(near):
            for entry in range(warm.starts[node], warm.starts[node + 1]):
                dense[warm.columns[entry]] = warm.values[entry]
            cosines[a], system[a, a] = row_times(items, row, dense), 1 + penalties[node]
            for b in range(a):
                system[a, b] = system[b, a] = row_times(warm, int(np.int64(near[b])), dense)
            for entry in range(warm.starts[node], warm.starts[node + 1]):
                dense[warm.columns[entry]] = 0
        invert(system)
        total = 0.0
        for a in range(len(near)):
            weight = 0.0
            for b in range(len(near)):
                weight += system[a, b] * cosines[b]
            weights[row, a] = max(weight, 0.0)
            total += weights[row, a]
        for a in range(len(near)):
            weights[row, a] /= max(total, 1.0)
    return weights
