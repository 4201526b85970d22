"""Minimising `Σ|s|^p` by iteratively reweighted least squares."""

from collections.abc import Callable, Iterable

import numpy as np

from app.core.arrays import Floats


def reweight(
    solve: Callable[[Floats], Floats], prior: Floats, smoothings: Iterable[Floats | float], p: float
) -> Floats:
    """Solve with the `prior` source variances, then once more for each smoothing `ε²`.

    `solve` maps variances `w` to the sources `s` that minimise `Σ s²/w`. Each round sets

        w = prior · (1 + s²/ε²)^(1 − p/2)

    which is a majorisation step on the smoothed penalty `Σ (s² + ε²)^(p/2)`: large sources get
    cheaper and small ones dearer, until few are left. Returns the last sources.
    """
    sources = solve(prior)
    for smoothing in smoothings:
        # numpy vectorises log and exp in single precision, but not the power.
        growth = np.log(1 + sources**2 / smoothing, dtype=np.float32)
        sources = solve(prior * np.exp((1 - p / 2) * growth))
    return sources
