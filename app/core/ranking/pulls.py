"""What draws a user to an item, before any thought of how they will like it."""

from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from app.core.events import DISMISS
from app.core.graph.links import Blend
from app.core.kernels.arrays import Floats, Indices
from app.core.kernels.compact import Vector, spread, submatrix
from app.core.ranking.history import History
from app.core.ranking.routes import Routes
from app.core.recovery.estimate import Observations

LOW_PASS_SHARE = 0.3
# A like pulls on the items that are linked to it by content; and those share their lenders' pulls.
_ALIKE = 0.1
_BORROWED = 0.3
LIKE_OVER_PULL = _ALIKE / _BORROWED
"""What a like lends to its item's borrowers, beside what a pull on that item does."""
# A dismissal leaves its closest companion this exponent's share of its pulls: about a third.
_DISMISSAL = 1.0
# In a list of items like one, the user's own pulls add at most this share to the likeness.
_PERSONAL_SHARE = 0.5

# Each route weighs the user's ratings by these half-lives, in later ratings.
_EVENLY = 1e7
PICK_LIVES = (_EVENLY, 12.0, 3.0)
LOW_PASS_LIVES = (_EVENLY, 6.0)
FOLLOW_LIVES = (4.0, 1.0)

Size = TypeVar("Size", float, Floats)


def trend_weights(history: History) -> Floats:
    """The user's own pulls grow with their number, so a trend that is to keep up must too."""
    return np.array([len(history), 1.0])


class Parts(NamedTuple, Generic[Size]):
    """For one item or for several, the pulls that add up to the chance of picking it."""

    alike: Size
    together: Size
    audience: Size
    follows: Size
    rising: Size
    lately: Size
    popular: Size
    content: Size
    dismissed: Size


class Leads(NamedTuple):
    """A row for each of some items, with each past pick's part in three of its pulls."""

    together: Floats
    follows: Floats
    content: Floats


class _Own(NamedTuple):
    """The pulls on some nodes that need no link by content."""

    together: Floats
    audience: Floats
    follows: Floats
    personal: Floats
    """Their sum, or 0 where the user's picks push an item away on the whole."""
    rising: Floats
    lately: Floats
    popular: Floats
    inward: Floats
    """From liked items to their lenders, and beyond."""

    @property
    def total(self) -> Floats:
        return self.personal + self.rising + self.lately + self.popular + self.inward


class Pulls:
    """One user's pulls, each under its name. They are worked out for the items that are asked."""

    def __init__(self, routes: Routes, seen: Observations, alike: Floats | None = None) -> None:
        self._routes, self._seen, timing = routes, seen, routes.timing
        self.history = history = History.of(seen)
        if timing is None:
            picks, low_pass, follows = (share * history.weights for share in (1, LOW_PASS_SHARE, 0))
        else:
            picks = timing.mix.picks @ history.by_age(PICK_LIVES)
            low_pass = timing.mix.low_pass @ history.by_age(LOW_PASS_LIVES)
            follows = timing.mix.follows @ history.by_age(FOLLOW_LIVES)
        self._weights, self.likes = (picks, follows), picks + follows
        self._together = routes.through_picks(history.nodes, picks)
        self._position = routes.position(history.nodes, low_pass)
        self._follows = routes.through_follows(history.nodes, follows)
        self._lenders = seen.links.lenders(history.items)
        self._lent = spread(self._lenders, np.arange(len(history)), self.likes, seen.blank + 1)
        self._beyond = routes.through_picks(self._lent.nodes, self._lent.values)
        self._alike = self._focus = None
        if alike is not None:
            self._alike = np.append(alike[: seen.links.size - 1], 0)
            total = self._totals(seen.links.blend_of_all)
            self._focus = (
                _PERSONAL_SHARE * self._alike / total.max(where=self._alike > 0, initial=1e-12)
            )

    @property
    def led_to(self) -> Indices:
        """The nodes that some pick leads to, with repeats."""
        ways = self._together, self._follows, self._lent, self._beyond
        return np.concatenate([one.nodes for one in ways])

    def on_nodes(self, nodes: Indices) -> Floats:
        """Their totals without what they borrow, and without dismissals."""
        return self._own(nodes).total

    def totals(self, items: Indices | None = None) -> Floats:
        """The sum of their `parts`; by default of all items."""
        links, at = self._seen.links, slice(None) if items is None else items
        total = self._totals(links.blend_of_all if items is None else links.blend(items))
        if self._alike is None or self._focus is None:
            return total
        return np.asarray(self._alike[at] + self._focus[at] * total)

    def _totals(self, blend: Blend) -> Floats:
        own = self._own(blend.nodes)
        total = own.total[blend.own] + self._borrowed(blend, own)
        return total * np.exp(-self._dislike(blend)) if len(self._dismissed.nodes) else total

    def parts(self, items: Indices) -> Parts[Floats]:
        """Where the user's ratings push an item away on the whole, none of them counts."""
        blend = self._seen.links.blend(items)
        around = self._own(blend.nodes)
        own, borrowed = _Own(*(one[blend.own] for one in around)), self._borrowed(blend, around)
        parts = [
            *(one * (own.personal > 0) for one in (own.together, own.audience, own.follows)),
            *(own.rising, own.lately, own.popular, own.inward + borrowed),
            (own.total + borrowed) * np.expm1(-self._dislike(blend)),
        ]
        if self._alike is None or self._focus is None:
            return Parts(np.zeros(len(items)), *parts)
        return Parts(self._alike[items], *(part * self._focus[items] for part in parts))

    def leads(self, items: Indices, parts: Parts[Floats]) -> Leads:
        routes, seen, (picks, follows) = self._routes, self._seen, self._weights
        nodes, picked, width = seen.nodes_of(items), self.history.nodes, seen.blank + 1
        focus = 1.0 if self._focus is None else self._focus[items, None]
        drawn = focus * (parts.together + parts.audience + parts.follows > 0)[:, None]
        together = submatrix(routes.picks, picked, nodes).T * picks * drawn
        after = np.zeros_like(together)
        if routes.timing is not None:
            after = submatrix(routes.timing.follows, picked, nodes).T * follows * drawn
        if not seen.links.exist:
            return Leads(together, after, np.zeros_like(together))
        alike = submatrix(seen.links.lenders(items), np.arange(len(items)), picked, width)
        alike += submatrix(self._lenders, np.arange(len(picked)), nodes, width).T
        return Leads(together, after, _ALIKE * focus * alike * self.likes)

    def _own(self, nodes: Indices) -> _Own:
        routes, timing = self._routes, self._routes.timing
        together, follows = self._together.at(nodes), self._follows.at(nodes)
        audience = routes.through_low_pass(self._position, nodes)
        personal = np.maximum(together + audience + follows, 0)
        rising = lately = inward = np.zeros(len(nodes))
        if timing is not None:
            rising = personal * np.expm1(timing.mix.rise * timing.trend.rise[nodes])
            mix = trend_weights(self.history) @ timing.mix.trend.reshape(2, -1)
            lately = mix @ timing.trend.shares.take(nodes, axis=1)
        if len(self._lent.nodes):
            inward = _ALIKE * self._lent.at(nodes) + np.maximum(self._beyond.at(nodes), 0)
        floor = routes.floor[nodes]
        return _Own(together, audience, follows, personal, rising, lately, floor, inward)

    def _borrowed(self, blend: Blend, own: _Own) -> Floats | float:
        """From any lender to its borrowers; more from a liked one, and nothing from a disliked."""
        if not len(blend.lenders.values):
            return 0.0
        history = self.history
        amounts = np.where(history.weights > 0, _ALIKE * self.likes * history.known, -1.0)
        liked = Vector(history.nodes, amounts, self._seen.blank + 1).at(blend.nodes)
        outward = _BORROWED * (own.personal + own.inward + own.popular) + liked
        return blend.borrowed(outward * (liked >= 0))

    def _dislike(self, blend: Blend) -> Floats | float:
        """Each dismissal takes a share of their pulls from its companions and their borrowers."""
        if not len(self._dismissed.nodes):
            return 0.0
        dismissed, nodes = self._dismissed, blend.nodes
        near = spread(self._routes.closeness, dismissed.nodes, dismissed.values, dismissed.width)
        return _DISMISSAL * blend.means(
            near.at(nodes) + dismissed.at(nodes) * (nodes < self._seen.blank)
        )

    @cached_property
    def _dismissed(self) -> Vector:
        """A new item is dismissed by way of its lenders."""
        seen, items = self._seen, self._seen.events.items[self._seen.events.kinds == DISMISS]
        if not len(items):
            return Vector.empty(seen.blank + 1)
        through = seen.links.weights(items, items >= seen.blank)
        return spread(through, np.arange(len(items)), np.ones(len(items)), seen.blank + 1)
