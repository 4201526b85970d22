"""What draws a user to an item, before any thought of how they will like it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from app.core.events import DISMISS
from app.core.kernels.arrays import Floats, Indices, Singles
from app.core.kernels.sparse import Rows, scatter, submatrix
from app.core.ranking.history import History
from app.core.ranking.time import Trend
from app.core.recovery.estimate import Observations

LOW_PASS_SHARE = 0.3
# Orders the items that nothing else leads to, and is too small to reorder the others.
_POPULARITY_FLOOR = 1e-4
# A like pulls on the items that are linked to it by content; and those share their lenders' pulls.
_ALIKE = 0.1
_BORROWED = 0.3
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


class Mix(NamedTuple):
    """How much each kind of pull counts. A rebuild fits it to the latest ratings."""

    picks: Floats
    low_pass: Floats
    follows: Floats
    trend: Floats
    """For each row of `Trend.shares`; and again, for a part that fades as a user rates more."""
    rise: float
    """The exponent with which rising items gain."""


class Timing(NamedTuple):
    follows: Rows
    trend: Trend
    mix: Mix


@dataclass(frozen=True)
class Routes:
    """All that a rebuild learns of who picks what."""

    picks: Rows
    low_pass: Singles | None
    timing: Timing | None
    counts: Indices
    """Each node's audience: the people who rated it or had an event other than a dismissal."""
    companions: Rows

    @cached_property
    def closeness(self) -> Rows:
        """The companions, each as a share of its row's closest."""
        companions = self.companions
        first = companions.starts[:-1].astype(np.int64)[companions.rows]
        return companions.with_values(companions.values / companions.values[first])

    @cached_property
    def floor(self) -> Floats:
        return _POPULARITY_FLOOR * self.counts / max(int(self.counts.max()), 1)

    def through_picks(self, nodes: Indices, weights: Floats) -> Floats:
        return scatter(self.picks, nodes, weights, len(self.counts))

    def through_low_pass(self, nodes: Indices, weights: Floats) -> Floats:
        if self.low_pass is None:
            return np.zeros(len(self.counts))
        position = (weights / np.maximum(self.counts[nodes], 1)).astype(np.float32) @ self.low_pass[
            nodes
        ]
        return (self.low_pass @ position).astype(np.float64)

    def through_follows(self, nodes: Indices, weights: Floats) -> Floats:
        if self.timing is None:
            return np.zeros(len(self.counts))
        return scatter(self.timing.follows, nodes, weights, len(self.counts))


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


class Pulls:
    """One user's pulls on every item, each under its name."""

    def __init__(self, routes: Routes, seen: Observations, alike: Floats | None = None) -> None:
        self._routes, self._seen, timing = routes, seen, routes.timing
        self.history = history = History.of(seen)
        if timing is None:
            even = history.weights
            self._weights = even, LOW_PASS_SHARE * even, 0 * even
            self._gain, self._lately = np.ones(seen.blank + 1), np.zeros(seen.blank + 1)
        else:
            mix = timing.mix
            self._weights = (
                mix.picks @ history.by_age(PICK_LIVES),
                mix.low_pass @ history.by_age(LOW_PASS_LIVES),
                mix.follows @ history.by_age(FOLLOW_LIVES),
            )
            self._gain = np.exp(mix.rise * timing.trend.rise)
            self._lately = (trend_weights(history) @ mix.trend.reshape(2, -1)) @ timing.trend.shares
        self._together = routes.through_picks(history.nodes, self._weights[0])
        self._audience = routes.through_low_pass(history.nodes, self._weights[1])
        self._follows = routes.through_follows(history.nodes, self._weights[2])
        self._personal = np.maximum(self._together + self._audience + self._follows, 0)
        self._content = self._by_content()
        self.total = self._content.copy()
        own = self._personal * self._gain + self._lately + routes.floor
        self.total[: seen.blank] += own[: seen.blank]
        self._dismissed = self._by_dismissals()
        self.total += self._dismissed
        self._alike, self._focus = np.zeros(len(self.total)), np.ones(len(self.total))
        if alike is not None:
            self._alike[:-1] = alike[: len(self.total) - 1]
            largest = self.total.max(where=self._alike > 0, initial=1e-12)
            self._focus = _PERSONAL_SHARE * self._alike / largest
            self.total = self._alike + self._focus * self.total

    def parts(self, items: Indices) -> Parts[Floats]:
        """Where the user's ratings push an item away on the whole, none of them counts."""
        nodes = self._seen.nodes_of(items)
        personal, known = self._personal[nodes], nodes < self._seen.blank
        drawn = known & (personal > 0)
        own = (
            self._together[nodes] * drawn,
            self._audience[nodes] * drawn,
            self._follows[nodes] * drawn,
            personal * (self._gain[nodes] - 1) * drawn,
            self._lately[nodes] * known,
            self._routes.floor[nodes],
            self._content[items],
            self._dismissed[items],
        )
        return Parts(self._alike[items], *(part * self._focus[items] for part in own))

    def leads(self, items: Indices) -> Leads:
        routes, seen, (picks, _, follows) = self._routes, self._seen, self._weights
        nodes, lenders, history = seen.nodes_of(items), seen.links.lenders, self.history
        focus = self._focus[items, None]
        drawn = focus * (self._personal[nodes, None] > 0)
        together = submatrix(routes.picks, history.nodes, nodes).T * picks * drawn
        after = np.zeros_like(together)
        if routes.timing is not None:
            after = submatrix(routes.timing.follows, history.nodes, nodes).T * follows * drawn
        if not len(lenders.values):
            return Leads(together, after, np.zeros_like(together))
        alike = submatrix(lenders, seen.links.rows_of(items), seen.links.rows_of(history.items))
        alike += submatrix(lenders, seen.links.rows_of(history.items), seen.links.rows_of(items)).T
        return Leads(together, after, _ALIKE * focus * alike * (picks + follows))

    def _by_dismissals(self) -> Floats:
        """Each takes a share of their pulls from its companions, and from their borrowers."""
        history, seen = self.history, self._seen
        dismissed = history.items[history.kinds == DISMISS]
        if not len(dismissed):
            return np.zeros(len(self.total))
        through = seen.links.weights(dismissed, dismissed >= seen.blank)
        nodes, shares = through.columns.astype(np.int64), through.values.astype(np.float64)
        near = scatter(self._routes.closeness, nodes, shares, seen.blank + 1)
        near += np.bincount(nodes, shares, len(near)) * (np.arange(len(near)) < seen.blank)
        return self.total * np.expm1(
            -_DISMISSAL * seen.links.means(near, np.arange(len(self.total)))
        )

    def _by_content(self) -> Floats:
        """From a liked item to its lenders and beyond; and from any lender to its borrowers."""
        seen, links, (picks, _, follows) = self._seen, self._seen.links, self._weights
        if not len(links.lenders.values):
            return np.zeros(links.size)
        likes, history = picks + follows, self.history
        lent = scatter(links.lenders, links.rows_of(history.items), likes, seen.blank + 1)
        nodes = np.flatnonzero(lent)
        inward = _ALIKE * lent + self._routes.through_picks(nodes, lent[nodes]).clip(0)
        outward = _BORROWED * (self._personal + inward + self._routes.floor)
        rated = history.nodes[history.known]
        outward[rated] = (outward[rated] + _ALIKE * likes[history.known]) * (history.weights > 0)[
            history.known
        ]
        content = links.borrowed(outward, np.arange(links.size))
        content[: seen.blank] += inward[: seen.blank]
        return content
