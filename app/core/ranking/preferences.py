"""Preferences: a user's wish for more, or for less, of the interest around an item.

A preference changes no rating. It scales the scores of the items that are close to its own, which
`closeness.py` measures. Where several preferences reach an item, the closest one decides.
"""

from collections.abc import Callable, Collection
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
    without_shared_tags: float = 0.02
    """An item that shares no tag with that of the `more` is lifted this much beside one that shares
    all. One audience chooses all the hits of a year, and a drama is no more of a cartoon."""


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
    tags_of: Callable[[int], Collection[str]] = lambda _: ()
    """The tags of any item, by its index."""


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
        self.items, self.are_more, self._tags_of = wishes
        self.candidates = near_more
        self._closeness = closeness
        self._last: tuple[bytes, Bearing] | None = None

    @property
    def unwanted(self) -> Indices:
        """The items of `less` themselves, which no list has."""
        return self.items[~self.are_more]

    def bearing_on(self, items: Indices) -> Bearing:
        """Find each item's closest preference. The last result is cached for a list's next step."""
        if self._last is None or self._last[0] != items.tobytes():
            distinct, places = np.unique(items, return_inverse=True)
            closeness = self._closeness(self.items, distinct)
            # Parts of one series are equally close. An item's own preference still comes first.
            closest = (closeness + (self.items[:, None] == distinct)).argmax(axis=0)[places]
            bearing = Bearing(closest, closeness[closest, places], self.are_more[closest])
            self._last = items.tobytes(), bearing
        return self._last[1]

    def resemblance(self, items: Indices, bearing: Bearing) -> Floats:
        """How plainly each item is more of what was asked for; 0 unless it is near a `more`.

        It is the squared closeness, times the squared Jaccard index of the two items' tags.
        """
        resemblance = bearing.near_more * bearing.closeness**2
        for row in np.flatnonzero(resemblance).tolist():
            wished = {*self._tags_of(self.items.item(bearing.closest.item(row)))}
            if wished and (own := {*self._tags_of(items.item(row))}):
                shared = len(wished & own) / len(wished | own)
                resemblance[row] *= max(shared**2, CONFIG.without_shared_tags)
        return np.asarray(resemblance)


def gains_for_more(bearing: Bearing, scores: Floats, pulls: Floats, count: int) -> Floats:
    """For each of `count` preferences, the gain with which its interest gets its places.

    The arrays describe the items that the user could be recommended. An item that is near a `more`
    will score `scores + gain · pulls`. The places in the top ten that no `more` gets stay with the
    best other items, and the lowest score among those is the bar. Each gain is the least that lifts
    enough of its interest's items to that bar.
    """
    is_lifted = bearing.near_more & (pulls > 0)
    top = largest(scores, CONFIG.top)
    wanted = _places(
        np.bincount(bearing.closest[top[is_lifted[top]]], minlength=count),
        np.bincount(bearing.closest[is_lifted], minlength=count),
    )
    others = scores[~is_lifted]
    staying = largest(others, max(CONFIG.top - int(wanted.sum()), 1))
    bar = others[staying[-1]] if len(staying) else 0.0
    gains = np.zeros(count)
    for preference in np.flatnonzero(wanted).tolist():
        own = is_lifted & (bearing.closest == preference)
        needed = np.sort((bar - scores[own]) / pulls[own])
        gains[preference] = max(needed[wanted[preference] - 1], 0.0)
    return gains


def _places(now: Indices, available: Indices) -> Indices:
    """Each interest's places in the top ten, from those that it has `now`.

    If there is not room for all to grow in full, each free place goes to the interest that has the
    fewest, and among equals to the latest preference.
    """
    limits = np.maximum(np.ceil(CONFIG.growth * now), now + CONFIG.least_growth)
    limits, places = np.minimum(limits, available), now.copy()
    while places.sum() < CONFIG.most_places and (places < limits).any():
        places[np.where(places < limits, places, np.inf).argmin()] += 1
    return places
