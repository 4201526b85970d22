"""A verdict on each predicted rating, with the few reasons that can truthfully be given for it.

A term measures surprise, so a 4 for a film that was expected to get 5 lowers its neighbors. A
reader would not follow that. So a rating is named only if it lies on the side that it pulls to.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.core.kernels.arrays import Floats, Indices
from app.core.recovery.centers import Interests
from app.core.recovery.estimate import Estimate, Explanation
from app.lazy import lazy
from app.service.answers.explain.reasons import NAMED, reason
from app.service.answers.explain.tags import TagLeanings
from app.service.answers.person import Person, Rated
from app.service.answers.responses import Reason
from app.store.items import Item

CROWD_RATINGS = 10
"""Fewer say nothing of what people think of an item."""
_USUAL_RATINGS = 10
# A less similar item is named only if it also shares a tag.
_CLOSE_SIMILARITY = 0.4
# One that is no neighbor at all is named only if it shares this part of the tags that either has.
_RELATED_TAGS = 0.4
_RELATED_TRIED = 8

# In standard deviations of the baseline's residuals.
_NOTABLE_DIFFERENCE = 0.15
_NOTABLE_TERM = 0.03
_LARGE_TERM = 0.18
_NOTABLE_CROWD = 0.25

_VERDICTS = {1: "above", -1: "below", 0: "about"}


class _Cause(NamedTuple):
    size: float
    """About how far it moves the prediction, in rating points."""
    reason: Reason


@dataclass(slots=True)
class _Side:
    """One item's prediction, as seen from one side: 1 for what lifts it, -1 for what lowers it."""

    sign: int
    item: Item
    node: int
    terms: Floats
    """One for each of `Estimate.term_items`; 0 for the item itself."""
    own: float
    """The term of the user's rating of the item itself."""
    similarities: Floats
    total: float
    """How far all `terms` together pull to this side."""
    largest: float
    """How far the largest of them does that may be named."""
    similar: list[int]
    """The columns of the largest terms of similar items that may be named on this side."""


def _is_news(objection: Reason, causes: list[Reason]) -> bool:
    """Whether an objection, worded as "although …", adds a fact to those of the causes.

    An item's average rating is one fact, whatever it is compared with.
    """
    is_of_the_crowd = objection.code.startswith("crowd")
    return not (is_of_the_crowd and any(one.code.startswith("crowd") for one in causes))


class Judge:
    """Gives the verdicts on one person's predictions by one method."""

    def __init__(self, person: Person, estimate: Estimate) -> None:
        self._person, self._estimate, observations = person, estimate, person.observations
        self._has_usual, self._scale = (
            len(observations.ratings) >= _USUAL_RATINGS,
            observations.scale,
        )
        self._by_centers = isinstance(estimate, Interests)
        self._reference = observations.mean if self._has_usual else observations.baseline.mean
        self._deviation, self._term_items = observations.baseline.deviation, estimate.term_items
        self._notable, self._large = _NOTABLE_TERM * self._deviation, _LARGE_TERM * self._deviation

    def verdicts(self, indices: Indices, ratings: Floats, terms: Explanation) -> list[list[Reason]]:
        person, observations, items = (
            self._person,
            self._person.observations,
            self._estimate.term_items,
        )
        nodes, is_own = observations.nodes_of(indices), indices[:, None] == items
        own, others = (terms.contributions * is_own).sum(axis=1), terms.contributions * ~is_own
        similarities = observations.graph.similarities(nodes, observations.nodes_of(items))
        is_up, totals = self._sides > 0, others.sum(axis=1).tolist()
        agreeing = others * self._sides
        by_side = np.vstack([agreeing * is_up, agreeing * ~is_up]).reshape(2, *others.shape)
        (most_up, most_down), count = by_side.max(axis=2, initial=0).tolist(), len(indices)
        near = (by_side * (similarities > 0)).reshape(2 * count, len(items))
        similar, found = person.largest_terms(items, near, 2 * NAMED, self._notable), []
        for row, item in enumerate(map(person.catalog.item, indices.tolist())):
            shared = item, nodes.item(row), others[row], own.item(row), similarities[row]
            up = _Side(1, *shared, totals[row], most_up[row], similar[row])
            down = _Side(-1, *shared, -totals[row], most_down[row], similar[count + row])
            found.append(self._judge(ratings.item(row) - self._reference, up, down))
        return found

    def _judge(self, difference: float, up: _Side, down: _Side) -> list[Reason]:
        first, second = (up, down) if difference > 0 else (down, up)
        sign = first.sign * (abs(difference) >= _NOTABLE_DIFFERENCE * self._deviation)
        if sign:
            because = self._in_favor(first)
            although = [one for one in self._against(second) if _is_news(one, because)][:1]
        else:
            lifts, lowers = (self._causes(one) or self._weak_causes(one) for one in (up, down))
            because = [one.reason for one in lifts[:1]]
            although = [one.reason for one in lowers if _is_news(one.reason, because)][:1]
            if not (because and although):
                because, although = [self._undecided(up)], []
        for one in because:
            one.role = "because"
        for one in although:
            one.role = "although"
        code = f"{_VERDICTS[sign]}_{'usual' if self._has_usual else 'average'}"
        return [reason(code, role="verdict", reference=self._reference), *because, *although]

    def _in_favor(self, side: _Side) -> list[Reason]:
        """The two largest causes. A tag stands in where none names a rating of the user's."""
        causes = self._causes(side)
        is_personal = any(one.reason.items for one in causes)
        if not is_personal and side.total >= self._large:
            causes += self._leaning(side)
        causes = sorted(causes, key=lambda one: -one.size)[:2] or self._weak_causes(side)
        last_resort = "taste_toward" if side.sign > 0 else "taste_away"
        return [one.reason for one in causes] or [reason(last_resort)]

    def _against(self, side: _Side) -> list[Reason]:
        """The user's ratings that pull hard this way, and the crowd if it does."""
        if max(side.largest, side.sign * side.own) < self._large:
            return [found for _, found in self._crowd(side)]
        causes = [*self._causes(side, named=1), *self._related(side)]
        return [found for size, found in causes if size >= self._large or not found.items]

    def _causes(self, side: _Side, named: int = NAMED) -> list[_Cause]:
        """The causes that a reader takes in at once, the user's own ratings first."""
        causes, rating = [], self._person.ratings.get(side.item.id)
        is_notable = side.sign * side.own >= self._notable
        if rating is not None and is_notable and self._side_of(rating) == side.sign:
            found = reason("own_rating", [Rated(side.item, rating)], scale=self._scale)
            causes.append(_Cause(abs(side.own), found))
        others, sizes = list[Item](), list[float]()
        for column in side.similar:
            size, other = abs(side.terms.item(column)), self._item(column)
            if len(sizes) == named or (sizes and size < sizes[0] / 3):
                break
            is_close = side.similarities.item(column) >= _CLOSE_SIMILARITY
            if is_close or side.item.shares_a_tag_with(other):
                others.append(other)
                sizes.append(size)
        if others:
            causes.append(_Cause(sum(sizes), self._by_items("rated_similar", others, side.sign)))
        return causes + self._crowd(side)

    def _weak_causes(self, side: _Side) -> list[_Cause]:
        """The one best cause where none is plain."""
        observations, sign = self._person.observations, side.sign
        margin, causes = _NOTABLE_DIFFERENCE * self._deviation, self._leaning(side)
        if not self._has_usual and sign * (observations.mean - self._reference) >= margin:
            found = reason("your_average", scale=self._scale, average=observations.mean)
            causes.append(_Cause(abs(observations.usual - self._reference), found))
        if self._has_usual and (average := self._average(side.node)) is not None:
            if (lead := sign * (average - self._own_average)) >= _NOTABLE_CROWD * self._deviation:
                code = "crowd_above_yours" if sign > 0 else "crowd_below_yours"
                causes.append(_Cause(lead, reason(code, scale=self._scale, average=average)))
            elif not causes and (lead := sign * (average - observations.mean)) >= margin:
                found = reason(
                    "crowd_average", scale=self._scale, average=average, usual=observations.mean
                )
                causes.append(_Cause(lead, found))
        if causes or self._person.catalog.model.counts.item(side.node) < CROWD_RATINGS:
            return sorted(causes, key=lambda one: -one.size)[:1]
        return self._related(side)

    def _leaning(self, side: _Side) -> list[_Cause]:
        """Name a tag that the user rates high or low, as the cause of many small terms."""
        if side.total < self._notable or self._by_centers:
            return []
        if not (leaning := self._tags.behind(side.item, side.terms, side.sign)):
            return []
        code, (tag, average) = "tag_rated_high" if side.sign > 0 else "tag_rated_low", leaning
        return [_Cause(side.total, reason(code, tags=[tag], scale=self._scale, average=average))]

    def _related(self, side: _Side) -> list[_Cause]:
        """The largest term of an item that is no neighbor, but has much the same tags."""
        sign, estimate = side.sign, self._estimate
        # The term must come from a positive covariance, and not from two negative factors.
        terms = sign * side.terms * ((self._sides == sign) & (sign * estimate.residuals > 0))
        (columns,) = self._person.largest_terms(
            estimate.term_items, terms[None], _RELATED_TRIED, self._notable / 2
        )
        for column in columns:
            other = self._item(column)
            own, theirs = {*side.item.tags}, {*other.tags}
            if len(own & theirs) >= _RELATED_TAGS * len(own | theirs):
                return [_Cause(terms.item(column), self._by_items("rated_related", [other], sign))]
        return []

    def _by_items(self, code: str, items: list[Item], sign: int) -> Reason:
        ratings = self._person.ratings
        if self._by_centers:
            return reason("near_liked_center" if sign > 0 else "near_disliked_center", items[:1])
        return reason(code, [Rated(one, ratings[one.id]) for one in items], scale=self._scale)

    def _crowd(self, side: _Side) -> list[_Cause]:
        """Name the item's average rating as a cause, if it stands out.

        It must stand out from the mean of all ratings and from that of all items. These differ,
        because popular items are rated higher.
        """
        model, sign = self._person.catalog.model, side.sign
        margin, bias = (
            _NOTABLE_CROWD * self._deviation,
            sign * model.baseline.item_bias.item(side.node),
        )
        if bias < margin / 2 or (average := self._average(side.node)) is None:
            return []
        if sign * average < max(sign * model.baseline.mean, sign * model.item_average) + margin:
            return []
        code = "crowd_high" if sign > 0 else "crowd_low"
        return [_Cause(bias, reason(code, scale=self._scale, average=average))]

    def _undecided(self, side: _Side) -> Reason:
        """Why a prediction is about usual when nothing balances anything."""
        observations = self._person.observations
        if not self._by_centers:
            is_usual = np.abs(observations.ratings - self._reference) <= self._deviation / 2
            is_usual &= ~self._person.user.cared_less_for
            close = side.similarities * is_usual * (side.terms != 0)
            (columns,) = self._person.largest_terms(
                observations.items, close[None], 1, _CLOSE_SIMILARITY
            )
            if columns:
                return self._by_items("rated_similar", [self._item(columns[0])], 0)
        if (average := self._average(side.node)) is not None:
            return reason("no_lean", scale=self._scale, average=average)
        return reason("little_known")

    def _item(self, column: int) -> Item:
        return self._person.catalog.item(self._term_items.item(column))

    def _average(self, node: int) -> float | None:
        """The item's average rating, if it says something and bears on the prediction."""
        model = self._person.catalog.model
        averages, known = model.baseline.averages, model.counts.item(node) >= CROWD_RATINGS
        if averages is None or not (known and self._estimate.follows_crowd):
            return None
        return float(averages.item(node))

    def _side_of(self, ratings: Floats | float) -> Floats:
        """1 or -1 for a rating beyond the reference, unless the user's mean is further out."""
        sides = np.sign(ratings - self._reference)
        return np.asarray(sides * (sides * (ratings - self._person.observations.mean) > -1e-9))

    @lazy
    def _sides(self) -> Floats:
        """For each of the terms' items, the side on which it may be named; 0 for neither."""
        user = self._person.user
        if isinstance(self._estimate, Interests):
            assert user.standing is not None
            stands = np.isin(self._estimate.nodes, [one.node for one in user.standing.centers])
            return np.asarray(np.sign(self._estimate.strengths) * stands)
        sides = self._side_of(user.observations.ratings)
        return np.where((sides > 0) & user.cared_less_for, 0.0, sides)

    @lazy
    def _tags(self) -> TagLeanings:
        return TagLeanings(self._person, self._reference)

    @lazy
    def _own_average(self) -> float:
        """The median of what people give the items that this user rated."""
        observations = self._person.observations
        assert observations.baseline.averages is not None
        return float(
            np.sort(observations.baseline.averages[observations.nodes])[
                len(observations.nodes) // 2
            ]
        )
