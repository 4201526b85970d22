"""The Gaussian process prior on a user's rating function, in the default profile."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.core.config import DefaultConfig
from app.core.graph.baseline import CONFIG as BASELINE
from app.core.graph.baseline import Baseline
from app.core.graph.factors import POPULARITY
from app.core.graph.latent import Factors
from app.core.graph.prior_config import CONFIG
from app.core.kernels.arrays import Floats, Indices, Singles
from app.core.kernels.compact import product
from app.core.kernels.sparse import Csr, dense_product


@dataclass(frozen=True)
class Prior:
    """The prior covariance `G diag(source_variances) Gᵀ + F Fᵀ`, in its parts."""

    transitions: Csr
    green: Csr
    factors: Singles
    source_variances: Floats
    bias_variances: Floats
    """The posterior variance of each item's bias, which widens intervals."""
    prior_mean: Floats | None = None
    """`M` in `β ~ N(f M, I)`, for `f` the damped mean of the rated items' factors; None for 0."""
    leverages: Floats | None = None
    """The share of one rater's residual that each item's bias has taken in."""

    @cached_property
    def popularity(self) -> Floats:
        """The factors' popularity column, contiguous so that it can be read alone."""
        return self.factors[:, POPULARITY].astype(np.float64)

    def rows(self, weights: Csr) -> tuple[Csr, Singles]:
        """The rows of `G` and of `F` of items that are these weighted means of nodes."""
        return product(weights, self.green), dense_product(weights, self.factors)


def build_prior(
    moves: Csr,
    green: Csr,
    factors: Factors,
    counts: Indices,
    baseline: Baseline,
    config: DefaultConfig,
) -> Prior:
    """Build the prior covariance of a user's ratings. `counts` has each node's ratings."""
    # A popular item reaches far, so its source is expected to be smaller. Together the sources
    # explain the configured share of the variance of an average rating.
    variances = (counts + 1.0) ** CONFIG.popularity_exponent
    explained = counts @ (green.with_values(green.values**2).to_scipy() @ variances)
    variances *= config.source_variance * baseline.variance
    if counts.any():
        variances /= explained / counts.sum()
    bias_variances = baseline.variance / (counts + BASELINE.item_damping)
    leverages = CONFIG.leverage * (counts > 0) / (counts + BASELINE.item_damping)
    return Prior(
        moves, green, factors.factors, variances, bias_variances, factors.prior_mean, leverages
    )
