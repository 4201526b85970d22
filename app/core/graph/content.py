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

from app.core.graph.features import Features, FeatureTable
from app.core.graph.links import Placements
from app.core.graph.tfidf import Vocabulary, nearest
from app.core.kernels.arrays import Floats, Indices, Mask, Singles, kernel
from app.core.kernels.dense import invert
from app.core.kernels.selection import cut_rows
from app.core.kernels.sparse import Csr, gather, row_times

WARM_RATINGS = 10
"""From this many ratings on, an item is warm: it needs no content neighbors, and can be one."""
_MIN_WARM_ITEMS = 200
_HALF_FADED = 1.5

_LINKS = 20
# Neighbors are sought by an item's weightiest features, and among the most rated items of each.
_SOUGHT_FEATURES = 32
_POSTINGS = 500
_CONFIDENCE_EXPONENT = 0.1

# Each penalty is `a + b / ratings`. Most ratings are of much rated items, whose biases weigh most.
_TASTE_PENALTY = (0.3, 10.0)
_POPULARITY_PENALTY = (1.0, 20.0)
_BIAS_PENALTY = (0.3, 150.0)
# Among many guesses the highest are the luckiest, and would head everyone's predictions. So a
# guessed bias is at most this quantile of the warm items' biases.
_BIAS_CEILING = 0.9
# The gain is `expected popularity^0.7 / neighbors' popularity^0.5`, since their scores hold theirs.
_EXPECTED_EXPONENT, _NEIGHBORS_EXPONENT = 0.7, 0.5
_MIN_POPULARITY = 0.1
_MAX_GAIN = 3.0


@dataclass(frozen=True)
class ContentModel:
    """What the warm items' content says of their behaviour."""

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
        """From the features, the number of ratings and the bias of each of the graph's items."""
        warm_from = _warm_threshold(counts)
        is_warm = counts >= warm_from
        table = FeatureTable.of(features, is_warm)
        vocabulary = Vocabulary.of(table, int(is_warm.sum()))
        vectors, width = vocabulary.vectors(table), len(vocabulary.keys)
        postings = vectors.transposed(width)
        postings = cut_rows(
            postings, counts[postings.columns] * 1.0, min(_POSTINGS, int(vocabulary.uses.max()) + 1)
        )
        typical = counts[is_warm].mean() if is_warm.any() else 1
        targets = np.array([biases, counts / typical - 1]) * is_warm
        coefficients = [
            _ridge(vectors, width, target, _penalties(penalty, counts))
            for target, penalty in zip(targets, (_BIAS_PENALTY, _POPULARITY_PENALTY), strict=True)
        ]
        max_bias = float(np.quantile(biases[is_warm], _BIAS_CEILING)) if is_warm.any() else 0.0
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
        """Place items with these features and numbers of ratings. All fades as ratings arrive."""
        own = self.vocabulary.vectors(FeatureTable.of(features, counts < self.warm_from))
        known = own.values * (own.columns < len(self.vocabulary.keys) - 1)
        confidence = self.counts.clip(1) ** _CONFIDENCE_EXPONENT
        nodes, found = nearest(
            cut_rows(own, known, _SOUGHT_FEATURES), self.postings, confidence, _LINKS
        )
        penalties, scratch = (
            _penalties(_TASTE_PENALTY, self.counts),
            np.zeros(len(self.vocabulary.keys), np.float32),
        )
        weights = _local_ridge(own, self.vectors, nodes, found, penalties, scratch)
        neighbors = Csr.from_padded(nodes, weights)
        neighbors, rows = cut_rows(neighbors, neighbors.values, _LINKS), np.arange(len(counts))

        bias, popularity = (gather(own, rows, one) for one in self.coefficients)
        their_bias, their_popularity = (gather(neighbors, rows, one) for one in self.targets)
        gains = np.maximum(1 + popularity, _MIN_POPULARITY) ** _EXPECTED_EXPONENT
        gains /= np.maximum(1 + their_popularity, _MIN_POPULARITY) ** _NEIGHBORS_EXPONENT
        fading = _HALF_FADED / (_HALF_FADED + counts) * (1 - counts / self.warm_from).clip(0)
        return Placements(
            neighbors.with_values(neighbors.values * fading[neighbors.rows]),
            fading * (bias.clip(max=self.max_bias) - their_bias),
            gains.clip(max=_MAX_GAIN) * (is_new & (neighbors.lengths > 0)),
        )


def _warm_threshold(counts: Indices) -> int:
    """The ratings that make an item warm. On a young site, its better half counts as warm."""
    ranked = np.sort(counts[counts > 0])[::-1]
    return (
        min(int(ranked[min(_MIN_WARM_ITEMS, len(ranked) // 2)]), WARM_RATINGS) if len(ranked) else 1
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
