"""The constants of an evaluation. Figures are comparable only while these stay the same."""

from typing import NamedTuple

LENGTH = 10
"""The length of a list. The reports' wording depends on it."""
LONG = 20
"""The length that results on events are published at."""


class ProtocolConfig(NamedTuple):
    replay_cuts: tuple[float, ...] = (0.8, 0.85, 0.9, 0.95)
    """A replay builds a model after each of these shares of the log."""
    repeats_cut: float = 0.9
    """The next order or click is tested after this share of the log."""
    max_test_rows: int = 10_000
    """A fold of a replay or of next clicks tests an even sample of at most so many rows."""
    lately: float = 0.05
    """The last share of the training rows, which "most rated lately" counts."""
    light_histories: tuple[int, ...] = (1, 3, 10)
    """A replay is repeated with each user known by only so many of their latest items."""
    light_test_rows: int = 1500
    """The size of each fold's sample for that."""

    confidence: float = 0.95
    """The level of the verdict's margins."""
    min_users: int = 20
    """With fewer users, the margin itself is too uncertain to tell a winner by."""
    min_raters: int = 100
    """With so many users who rated, a database's held-out fifth has enough for a verdict."""
    history_groups: tuple[int, ...] = (0, 1, 4, 11, 51)
    """The verdict is repeated for the ranges of history lengths that start at these."""
    rounding: float = 1e-6
    """Without a history SFR is the baseline but for rounding, which must not pass for a lead."""

    max_rating_groups: int = 12
    """With more distinct ratings than this, errors are listed by tenths of the scale."""
    centers_per_polarity: int = 3
    """So many of a user's strongest unrated centers of each sign are looked for in the test."""
    exponents: tuple[float, ...] = (0.1, 0.25, 0.5, 1.0, 1.5, 2.0)
    """The values of `p` that are tried."""
    exponent_users: int = 1000
    """They are tried on a sample of so many users."""
    paper_exponent_users: int = 100
    """The same in the paper profile, whose solver is slow."""
    linearity_neighbors: int = 5
    """A second derivative is taken where at least so many of an item's neighbors are rated."""
    linearity_share: float = 0.9
    """At least this share of the neighbors must be rated too."""
    linearity_cases: int = 30
    """With fewer second derivatives, no histogram is shown."""
    linearity_bins: int = 17
    """The number of that histogram's bins. It is odd, so that one is centered on zero."""

    tuning_users: int = 3000
    """Tuning on a random split validates on a sample of so many users."""
    tuning_cut: float = 0.9
    """Tuning by time validates on what follows this share of the replay's first training part."""
    tuning_test_rows: int = 5000
    """The size of the sample of those rows."""
    min_rmse_gain: float = 2e-4
    """A smaller relative gain is more likely the split's luck than the constant's merit."""
    min_replayed_rmse_gain: float = 1e-3
    """The same when tuning by time, which has fewer test rows."""
    min_ndcg_gain: float = 0.02
    """The same for nDCG."""


CONFIG = ProtocolConfig()
