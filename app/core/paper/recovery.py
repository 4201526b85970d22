"""SFR and HCP as the paper states them: rated items held exactly, the scale a constraint."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lu_factor, lu_solve

from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.paper.config import CONFIG
from app.core.paper.green import DenseGreen
from app.core.recovery.estimate import Explanation, Observations, Recovery
from app.core.recovery.irls import reweighted


class ExactRecovery(Recovery):
    """Minimises `Σ s²/w` over the functions that pass through the user's ratings.

    A component of the graph without a rated item stays at the user's mean.
    """

    def __init__(self, observations: Observations, green: DenseGreen) -> None:
        super().__init__(observations)
        self._green = green
        self._rated = observations.nodes[observations.known]
        self._touched = np.unique(green.components[self._rated])
        # Unrated items held at an end of the scale: +1 at the top, -1 at the bottom.
        self._at_bound = np.zeros(observations.oov + 1, dtype=np.int8)

    @classmethod
    def sparsest(cls, observations: Observations, green: DenseGreen, p: float) -> "ExactRecovery":
        """Solve by SFR: sources anywhere, as few as possible."""
        recovery = cls(observations, green)
        prior = np.ones(observations.oov + 1)
        sources = recovery._solve_within_scale(prior)
        shares = CONFIG.first_smoothing * CONFIG.smoothing_ratio ** np.arange(CONFIG.rounds)
        for smoothing in ((shares * observations.scale.span) ** 2).tolist():
            sources = recovery._solve_within_scale(reweighted(prior, sources, smoothing, p))
        return recovery

    @classmethod
    def with_sources(
        cls, observations: Observations, green: DenseGreen, allowed: Mask
    ) -> "ExactRecovery":
        """Solve with sources on the `allowed` nodes only. HCP allows the rated ones."""
        recovery = cls(observations, green)
        recovery._solve(allowed.astype(np.float64))
        return recovery

    def effects(self, nodes: Indices) -> Floats:
        return self._green.matrix[:, nodes].T * self.sources[nodes, None]

    def uses_graph(self, items: ArrayLike) -> Mask:
        return np.isin(self._green.components[self.observations.nodes_of(items)], self._touched)

    def _solve_within_scale(self, variances: Floats) -> Floats:
        """An active-set method: hold what leaves the scale, release what pulls back inside."""
        scale, rounds = self.observations.scale, 0
        while True:
            multipliers = self._solve(variances)
            at_bound = self._at_bound.copy()
            # Releasing can cycle. After a few rounds items are only added, which must end.
            if rounds < CONFIG.rounds_with_release:
                held = np.flatnonzero(at_bound)
                pulling = multipliers[len(self._rated) : len(self._rated) + len(held)]
                at_bound[held[pulling * at_bound[held] > 0]] = 0
            at_bound[self.values > scale.high + CONFIG.slack * scale.span] = 1
            at_bound[self.values < scale.low - CONFIG.slack * scale.span] = -1
            if np.array_equal(at_bound, self._at_bound):
                return self.sources
            self._at_bound, rounds = at_bound, rounds + 1

    def _solve(self, variances: Floats) -> Floats:
        """Solve the optimality conditions for the held items; return the multipliers."""
        observations, green, touched = self.observations, self._green, self._touched
        bounded = np.flatnonzero(self._at_bound)
        held = np.concatenate([self._rated, bounded])
        bounds = np.where(
            self._at_bound[bounded] > 0, observations.scale.high, observations.scale.low
        )
        self._offsets = (
            np.concatenate([observations.ratings[observations.known], bounds]) - observations.mean
        )

        # One row per held item, then one per component for its sources' balance.
        membership = green.components == touched[:, None]
        self._roots = np.sqrt(variances / variances.max())
        self._rows = np.vstack([green.matrix[held], membership * green.shares]) * self._roots
        constraints = len(self._rows)
        system = np.zeros((constraints + len(touched),) * 2)
        system[:constraints, :constraints] = self._rows @ self._rows.T
        system[constraints:, : len(held)] = membership[:, held]
        system[: len(held), constraints:] = membership[:, held].T
        self._factors = lu_factor(system, check_finite=False)
        solution = lu_solve(self._factors, np.pad(self._offsets, (0, 2 * len(touched))))

        self.sources = self._roots * (solution[:constraints] @ self._rows)
        levels = observations.mean + solution[constraints:] @ membership
        self.values = levels + green.matrix @ self.sources.astype(np.float32)
        self.values[held] = observations.mean + self._offsets
        return np.asarray(solution)

    def _terms(self, nodes: Indices) -> Explanation:
        """Split each value into a term for each rating. The bounds' part counts as clipping."""
        observations, green, rated = self.observations, self._green, len(self._rated)
        reach = self._rows @ (self._roots * green.matrix[nodes]).T
        levels = self._touched[:, None] == green.components[nodes]
        held = lu_solve(self._factors, np.vstack([reach, levels]))[: len(self._offsets)].T
        weights = np.zeros((len(nodes), len(observations.ratings)))
        weights[:, observations.known] = held[:, :rated]
        return replace(self._around_mean(weights), clipping=held[:, rated:] @ self._offsets[rated:])
