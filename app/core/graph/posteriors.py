"""The Gaussian posteriors of the latent factors in `latent.py`, for users and items alike."""

from dataclasses import dataclass

import numpy as np

from app.core.kernels.arrays import Floats, Singles, kernel
from app.core.kernels.dense import LANES, invert_lanes
from app.core.kernels.sparse import Csr
from app.core.kernels.tall import (
    add_transposed_product,
    aligned,
    aligned_sum,
    aligned_zeros,
    tall_product,
)


@dataclass(frozen=True)
class Expectations:
    """For each of some users or items, `E[x]` and the lower triangle of `E[x xᵀ]`.

    These describe a posterior. Summed over a user's or an item's ratings, with each `E[x]` times
    the rating's residual, they are the sufficient statistics for the other side's posterior.

    Both matrices are padded with zeros, as `tall.py` needs them.
    """

    means: Singles
    squares: Singles

    @classmethod
    def of_points(cls, points: Singles) -> "Expectations":
        """Posteriors with no uncertainty."""
        height, rank = points.shape
        squares, at = aligned_zeros(height, rank * (rank + 1) // 2), 0
        for row in range(rank):
            squares[:, at : at + row + 1] = points[:, [row]] * points[:, : row + 1]
            at += row + 1
        return cls(aligned(points), squares)

    def aligned(self) -> "Expectations":
        return Expectations(aligned(self.means), aligned(self.squares))

    def zeros(self) -> "Expectations":
        """Aligned zeros in the same shapes."""
        return Expectations(aligned_zeros(*self.means.shape), aligned_zeros(*self.squares.shape))

    @classmethod
    def sum(cls, terms: list["Expectations"]) -> "Expectations":
        """The sum of some statistics, in new and aligned matrices."""
        return cls(aligned_sum([x.means for x in terms]), aligned_sum([x.squares for x in terms]))


def user_statistics(residuals: Csr, items: Expectations) -> Expectations:
    """Sum the aligned posteriors of the `items` over each user's ratings."""
    return Expectations(
        tall_product(residuals, items.means), tall_product(residuals.pattern, items.squares)
    )


def add_item_statistics(total: Expectations, residuals: Csr, users: Expectations) -> None:
    """Add the aligned posteriors of the `users` to the `total` of each item that they rated."""
    add_transposed_product(total.means, residuals, users.means)
    add_transposed_product(total.squares, residuals.pattern, users.squares)


def solve_in_place(
    statistics: Expectations, prior_means: Singles, precision: Floats, noise: float
) -> Expectations:
    """Turn each row's statistics into its posterior.

    `prior_means` are already multiplied by the prior's `precision`.
    """
    _solve(statistics.means, statistics.squares, prior_means, precision, noise)
    return statistics


@kernel
def _solve(
    means: Singles, squares: Singles, prior_means: Singles, precision: Floats, noise: float
) -> None:
    """The kernel of `solve_in_place`. It inverts the precisions of `LANES` rows at a time."""
    rank, height = len(precision), len(means)
    inverses = np.empty((rank, rank, LANES), np.float32)
    targets = np.empty((rank, LANES), np.float32)
    for start in range(0, height, LANES):
        for lane in range(LANES):
            row, at = min(start + lane, height - 1), 0  # The last row fills any spare lanes.
            for a in range(rank):
                targets[a, lane] = means[row, a] / noise + prior_means[row, a]
                for b in range(a + 1):
                    entry = precision[a, b] + squares[row, at] / noise
                    inverses[a, b, lane] = inverses[b, a, lane] = entry
                    at += 1
        invert_lanes(inverses)
        for lane in range(min(LANES, height - start)):
            row, at = start + lane, 0
            for a in range(rank):
                mean = np.float32(0)
                for b in range(rank):
                    mean += inverses[a, b, lane] * targets[b, lane]
                means[row, a] = mean
                for b in range(a + 1):
                    squares[row, at] = inverses[a, b, lane] + mean * means[row, b]
                    at += 1
