"""Minimising `Σ|s|^p` by iteratively reweighted least squares."""

import numpy as np

from app.core.kernels.arrays import Floats


def reweighted(prior: Floats, sources: Floats, smoothing: Floats | float, p: float) -> Floats:
    """The source variances for the next solve, from the last one's sources and a smoothing `ε²`:

        w = prior · (1 + s²/ε²)^(1 − p/2)

    Minimising `Σ s²/w` is then a majorisation step on the smoothed penalty `Σ (s² + ε²)^(p/2)`:
    large sources get cheaper and small ones dearer, until few are left.
    """
    # numpy vectorises log and exp in single precision, but not the power.
    growth = np.log(1 + sources**2 / smoothing, dtype=np.float32)
    return prior * np.exp((1 - p / 2) * growth)
