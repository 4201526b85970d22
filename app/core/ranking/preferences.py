"""Preferences: a user's wish for more, or for less, of the interest around an item.

A preference changes no rating. It scales the scores of the items that are close to its own, which
`closeness.py` measures. Where several preferences reach an item, the closest one decides.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from app.core.closeness import CONFIG as CLOSENESS
from app.core.kernels.arrays import Floats, Indices, Mask
from app.core.kernels.selection import largest


class PreferenceConfig(NamedTuple):
    fades_between: tuple[float, float] = (0.3, 0.6)
    """Under `less`, a score starts to fall at the first closeness, and has fallen in full at the
    second. A factor of `exp(−4 closeness²)` would leave someone with one interest little else."""
    least_kept: float = 1e-3
    """The share of its score that an item then keeps. It is not 0, so that they have an order."""
    less_reaches: float = 0.4
    """From this closeness on, an item counts as part of an unwanted interest. That is further than
    `more` reaches, or the interest's fringe would take its place."""
    top: int = 10
    """`more` is measured in places among this many first entries."""
    growth: float = 1.5
    """It multiplies an interest's places by this."""
    least_growth: int = 2
    """It adds at least this many, or an interest that has no place would get none."""
    most_places: int = 9
    """All `more` together take at most this many, so that other interests still appear."""
    popular_share: float = 0.02
    """The most chosen item is lifted as if it had this share of the user's highest affinity. So
    an interest that nothing in the history leads to is shown by its well-known items."""


CONFIG = PreferenceConfig()


class Bearing(NamedTuple):
    """For each of some items, the preference that is closest to it."""

    closest: Indices
    """Its position among the user's preferences."""
    closeness: Floats
    is_more: Mask

    @property
    def near_more(self) -> Mask:
        return self.is_more & (self.closeness >= CLOSENESS.near)

    @property
    def near_less(self) -> Mask:
        return ~self.is_more & (self.closeness >= CONFIG.less_reaches)

    @property
    def kept(self) -> Floats:
        """The share of each item's score that `less` leaves it."""
        fallen = np.interp(self.closeness, CONFIG.fades_between, (0, 1))
        return np.where(self.is_more, 1.0, CONFIG.least_kept**fallen)


class Wishes(NamedTuple):
    """A user's preferences as parallel arrays, the latest first. The items are distinct."""

    items: Indices
    are_more: Mask


class Preferences:
    """One user's preferences, applied to items.

    `closeness` gives the matrix of some seeds by some distinct items. `near_more` has the nodes
    that are likely to be near a `more`, for a catalog that is too large to look at whole.
    """

    def __init__(
        self,
        wishes: Wishes,
        closeness: Callable[[Indices, Indices], Floats],
        near_more: Callable[[], Indices],
    ) -> None:
        self.items, self.are_more = wishes
        self.candidates = near_more
        self._closeness = closeness
        self._last: tuple[bytes, Bearing] | None = None

    @property
    def unwanted(self) -> Indices:
        """The items of `less` themselves, which no list has."""
        return self.items[~self.are_more]

    def bearing_on(self, items: Indices) -> Bearing:
        if self._last is None or self._last[0] != items.tobytes():
            distinct, places = np.unique(items, return_inverse=True)
            closeness = self._closeness(self.items, distinct)
            # Parts of one series are equally close. An item's own preference still comes first.
            closest = (closeness + (self.items[:, None] == distinct)).argmax(axis=0)[places]
            bearing = Bearing(closest, closeness[closest, places], self.are_more[closest])
            self._last = items.tobytes(), bearing
        return self._last[1]


def gains_for_more(bearing: Bearing, scores: Floats, pulls: Floats, count: int) -> Floats:
    """For each of `count` preferences, the gain with which its interest gets its places.

    The arrays describe the items that the user could be recommended. An item that is near a `more`
    will score `scores + gain · pulls`. Each gain is the least with which enough of those items
    beat the last of the others that is to stay among the top.
    """
    is_lifted = bearing.near_more & (pulls > 0)
    top = largest(scores, CONFIG.top)
    places = np.bincount(bearing.closest[top[is_lifted[top]]], minlength=count)
    available = np.bincount(bearing.closest[is_lifted], minlength=count)
    wanted = np.maximum(np.ceil(CONFIG.growth * places), places + CONFIG.least_growth)
    wanted = np.minimum(wanted, available)
    if wanted.sum() > CONFIG.most_places:
        wanted = np.ceil(wanted * CONFIG.most_places / wanted.sum() - 0.5).clip(available > 0)

    others = scores[~is_lifted]
    staying = largest(others, max(CONFIG.top - int(wanted.sum()), 1))
    bar = others[staying[-1]] if len(staying) else 0.0
    gains = np.zeros(count)
    for preference in np.flatnonzero(wanted).tolist():
        own = is_lifted & (bearing.closest == preference)
        needed = np.sort((bar - scores[own]) / pulls[own])
        gains[preference] = max(needed[int(wanted[preference]) - 1], 0.0)
    return gains
