"""The constants of the prior on a rating function: of laplacian.py, green.py and prior.py."""

from typing import NamedTuple


class PriorConfig(NamedTuple):
    degree_floor: float = 0.05
    """This share of the median degree is added to each item's, so that an item with only weak edges
    stays near the baseline. It gains 0.002 of RMSE on MovieTweetings."""
    pushed_from: float = 3.0
    """The forward push hands on only masses of this many tolerances. Smaller ones would be spread
    too thinly to matter to a row's largest entries."""
    popularity_exponent: float = -0.2
    """A source's variance goes with this power of its item's ratings, since a popular item reaches
    far. It gains up to 0.001 of RMSE."""
    leverage: float = 1.5
    """A factor on the share of a rating that its item's bias has taken in. It is over 1, since the
    graph and the factors have seen the rating too."""


CONFIG = PriorConfig()
