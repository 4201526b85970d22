"""The few directions of the item factors in which users' tastes differ most.

A user's coordinates in this basis approximate SFR's loadings `β`, and need no solve. With `C` the
covariance of the factors `F` over all ratings, `U` its leading eigenvectors and `λ` their values:

    taste = √λ / (n λ + σ²) · Uᵀ Σ z_j F_j

where `z` are the residuals of the user's `n` ratings. The product of two users' coordinates is then
about the covariance of their predicted ratings.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from app.core.kernels.arrays import Floats, Indices, Singles


class TasteBasisConfig(NamedTuple):
    rank: int = 16
    """The directions that are kept. Each costs a byte for every user."""


CONFIG = TasteBasisConfig()


@dataclass(frozen=True)
class TasteBasis:
    directions: Singles
    """`U`, as `(factors, rank)`."""
    variances: Floats
    """`λ`."""

    @classmethod
    def of(cls, factors: Singles, rating_counts: Indices) -> Self:
        shares = (rating_counts / max(int(rating_counts.sum()), 1)).astype(np.float32)
        centered = factors - shares @ factors
        variances, directions = np.linalg.eigh(centered.T @ (centered * shares[:, None]))
        kept = np.argsort(-variances)[: CONFIG.rank]
        return cls(directions[:, kept].astype(np.float32), variances[kept].clip(0).astype(float))

    def coordinates(self, sums: Singles, rating_counts: Indices, noise: float) -> Singles:
        """Some users' tastes, from their `Uᵀ Σ z_j F_j`: `(users, rank)`."""
        gains = np.sqrt(self.variances) / (rating_counts[:, None] * self.variances + noise)
        return np.asarray(sums * gains, np.float32)
