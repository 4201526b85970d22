"""The constants of the paper's profile that are not settings. Those are in `PaperConfig`."""

from typing import NamedTuple


class ExactConfig(NamedTuple):
    margin: float = 1e-6
    """An edge's correlation exceeds the threshold by this much. Few co-raters often correlate by
    exactly the threshold, and rounding must not decide those."""
    first_smoothing: float = 0.25
    """IRLS's first `ε`, as a share of the scale. From a small one, it stalls at HCP's solution."""
    smoothing_ratio: float = 0.4
    """Each round multiplies `ε` by this."""
    rounds: int = 10
    """The rounds of IRLS."""
    slack: float = 1e-5
    """A value may leave the scale by this share of it, so that rounding errors hold no item at a
    bound."""
    rounds_with_release: int = 10
    """The active-set method releases items only in this many rounds, since releasing can cycle."""
    min_strength: float = 0.03
    """A source is a center from this many standard deviations of the baseline's residuals."""
    min_share_of_strongest: float = 0.12
    """A center also has at least this share of the user's strongest source of its sign."""


CONFIG = ExactConfig()
