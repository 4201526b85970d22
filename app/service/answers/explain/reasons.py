"""Sorting a prediction's terms into the few reasons that can truthfully be given for it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from app.core.kernels.arrays import Floats, Indices
from app.core.recovery.centers import Interests
from app.core.recovery.estimate import Estimate, Explanation
from app.lazy import lazy
from app.service.answers.explain.tags import TagLeanings
from app.service.answers.person import Person, Rated
from app.store.items import Item

NAMED = 2
"""The most ratings, or tags, that one clause names."""
CROWD_RATINGS = 10
"""Fewer say nothing of what people think of an item."""
_USUAL_RATINGS = 10
_CLOSE_SIMILARITY = 0.4

# In standard deviations of the baseline's residuals.
_NOTABLE_DIFFERENCE = 0.15
_NOTABLE_TERM = 0.05
_LARGE_TERM = 0.18
_NOTABLE_CROWD = 0.25

Side = Literal[1, -1]


@dataclass(slots=True)
class Crowd:
    """The item's average rating stands out among all items', or just among the user's."""

    average: float
    among_own: bool


@dataclass(slots=True)
class Neighbors:
    """The user's ratings of items that are linked to this one."""

    ratings: list[Rated]
    surprising: bool = False
    """They pull this way only because more, or less, was expected."""


@dataclass(slots=True)
class BroadTaste:
    """What comes through the taste axes and distant links, and the center or tags that it fits."""

    center: Item | None = None
    tags: list[str] = field(default_factory=list)


Reason = Crowd | Neighbors | BroadTaste | Literal["own rating", "another rating"]


@dataclass(slots=True)
class Reasons:
    has_usual: bool
    """Whether the verdict is against the user's mean rating, or else against everyone's."""
    verdict: Side | None
    sides: dict[Side, list[Reason]]
    """What lifts the prediction and what lowers it, largest first."""


@dataclass(slots=True)
class _Term:
    column: int
    size: float
    similarity: float


@dataclass(slots=True)
class _Side:
    """All that pulls one item's prediction one way. Each amount is positive if it does."""

    sign: Side
    own: float
    """The term of the user's rating of the item itself."""
    similarities: list[_Term]
    """The largest terms of similar items, largest first."""
    largest: float
    """The largest term of any other item."""


class Reasoner:
    """Gives the reasons for one person's predictions by one method."""

    def __init__(self, person: Person, estimate: Estimate) -> None:
        self._person, self._estimate, seen = person, estimate, person.seen
        self._has_usual = len(seen.ratings) >= _USUAL_RATINGS
        self._reference = seen.mean if self._has_usual else seen.baseline.mean
        self._notable = _NOTABLE_TERM * seen.baseline.deviation
        self._large = _LARGE_TERM * seen.baseline.deviation

    def reasons(self, indices: Indices, ratings: Floats, terms: Explanation) -> list[Reasons]:
        person, seen, items = self._person, self._person.seen, self._estimate.term_items
        nodes, amounts = seen.nodes_of(items), terms.contributions
        is_own = indices[:, None] == items
        similarity = seen.graph.similarities(seen.nodes_of(indices), nodes) * seen.rated[nodes]
        own, others = (amounts * is_own).sum(axis=1).tolist(), amounts * ~is_own
        near = others * (similarity > 0)

        def sides(sign: Side) -> Iterator[_Side]:
            similarities = person.largest_terms(items, sign * near, 2 * NAMED, self._notable)
            largest = (sign * others).max(axis=1, initial=0).tolist()
            for row, columns in enumerate(similarities):
                found = [
                    _Term(k, sign * near.item(row, k), similarity.item(row, k)) for k in columns
                ]
                yield _Side(sign, sign * own[row], found, largest[row])

        rows = zip(indices.tolist(), ratings.tolist(), others, sides(1), sides(-1), strict=True)
        return [self._weigh(*row) for row in rows]

    def _weigh(self, index: int, rating: float, terms: Floats, up: _Side, down: _Side) -> Reasons:
        catalog, difference = self._person.catalog, rating - self._reference
        item, node = catalog.item(index), min(index, self._person.seen.oov)
        verdict: Side | None = None
        if abs(difference) >= _NOTABLE_DIFFERENCE * self._person.seen.baseline.deviation:
            verdict = 1 if difference > 0 else -1
        sides = {
            side.sign: (
                self._in_favor(item, node, terms, side)
                if side.sign == verdict
                else self._against(item, node, terms, side, other.largest if verdict else 0.0)
            )
            for side, other in ((up, down), (down, up))
        }
        return Reasons(self._has_usual, verdict, sides)

    def _in_favor(self, item: Item, node: int, terms: Floats, side: _Side) -> list[Reason]:
        """The two largest reasons, of which the user's ratings of similar items are always one.

        A reader would not follow "because you rated X 2", even where 2 was more than expected of
        X. So only ratings that are themselves on this side are named.
        """
        plain = [
            (term, rated)
            for term, rated in self._nameable(item, side)
            if side.sign * (rated.rating - self._reference) > 0
        ]
        named = [(term, rated) for term, rated in plain if term.size >= plain[0][0].size / 3]
        ratings = [rated for _, rated in named[:NAMED]]
        by_name = sum(term.size for term, _ in named[:NAMED])

        others: list[tuple[float, Reason]] = []
        if side.own >= self._large:
            others.append((side.own, "own rating"))
        if crowd := self._crowd(node, side.sign) or (not named and self._acclaim(node, side.sign)):
            others.append(crowd)
        rest = side.sign * float(terms.sum()) - by_name
        if rest >= (max(self._large, by_name) if named or others else self._notable):
            others.append((rest, BroadTaste()))

        others.sort(key=lambda pair: -pair[0])
        found = [(by_name, Neighbors(ratings)), *others] if named else others
        return [
            self._broad(item, node, terms, side, ratings) if isinstance(one, BroadTaste) else one
            for _, one in sorted(found[:2], key=lambda pair: -pair[0])
        ]

    def _against(
        self, item: Item, node: int, terms: Floats, side: _Side, opposed: float
    ) -> list[Reason]:
        """The one thing that most pulls this way, if it is large beside the `opposed` term."""
        large = min(max(self._large, opposed / 2), 2 * self._large)
        if side.own >= max(large, side.largest):
            return ["own rating"]
        for term, rated in self._nameable(item, side):
            if term.size >= max(large, side.largest / 2):
                if side.sign * (rated.rating - self._reference) > 0:
                    return [Neighbors([rated])]
                estimate = self._estimate
                expected = estimate.predict(estimate.term_items[[term.column]]).item()
                near_usual = (
                    abs(rated.rating - self._reference) < self._person.seen.baseline.deviation
                )
                if near_usual and side.sign * (rated.rating - expected) > 0:
                    return [Neighbors([rated], surprising=True)]
        if side.sign * terms.sum() >= large:
            return [self._broad(item, node, terms, side, [])]
        # One that cannot be named tells a reader little, so it has to be larger still.
        if side.largest >= min(max(self._large, opposed), 1.4 * self._large):
            return ["another rating"]
        crowd = self._crowd(node, side.sign)
        return [crowd[1]] if crowd else []

    def _nameable(self, item: Item, side: _Side) -> Iterator[tuple[_Term, Rated]]:
        person, items = self._person, self._estimate.term_items
        for term in side.similarities:
            other = person.catalog.item(items.item(term.column))
            if _plainly_related(item, other, term.similarity):
                yield term, Rated(other, person.ratings[other.id])

    def _crowd(self, node: int, sign: Side) -> tuple[float, Crowd] | None:
        """Popular items are rated higher, so the average rating and the average item's differ."""
        model, average = self._person.catalog.model, self._average(node)
        if average is None:
            return None
        margin = _NOTABLE_CROWD * model.baseline.deviation
        lead = min(sign * (average - other) for other in (model.baseline.mean, model.item_average))
        bias = sign * model.baseline.item_bias.item(node)
        return (bias, Crowd(average, False)) if lead >= margin and bias >= margin / 2 else None

    def _acclaim(self, node: int, sign: Side) -> tuple[float, Crowd] | None:
        """Why an ordinary item is below the usual of someone who rates only the best."""
        average = self._average(node)
        if average is None or not self._has_usual:
            return None
        lead = sign * (average - self._own_average)
        notable = lead >= _NOTABLE_CROWD * self._person.seen.baseline.deviation
        return (lead, Crowd(average, True)) if notable else None

    def _average(self, node: int) -> float | None:
        """The item's average rating, if it says something and bears on the prediction."""
        model = self._person.catalog.model
        averages, known = model.baseline.averages, model.counts.item(node) >= CROWD_RATINGS
        if averages is None or not (known and self._estimate.follows_crowd):
            return None
        return float(averages.item(node))

    def _broad(
        self, item: Item, node: int, terms: Floats, side: _Side, named: list[Rated]
    ) -> BroadTaste:
        center = self._center(item, node, side.sign)
        if center and all(one.item is not center for one in named):
            return BroadTaste(center=center)
        if isinstance(self._estimate, Interests) or not item.tags:
            return BroadTaste()
        return BroadTaste(tags=self._tags.behind(item, terms, side.sign))

    def _center(self, item: Item, node: int, sign: Side) -> Item | None:
        """The center that moves an item most this way, among those that are similar to it."""
        user, nodes = self._person.user, np.array([node])
        is_sfr = self._estimate is vars(user).get("sfr") or isinstance(self._estimate, Interests)
        if not (is_sfr and (interests := user.interests)):
            return None
        similarities = interests.seen.graph.similarities(nodes, interests.nodes)[0].tolist()
        if not any(similarities):
            return None
        sizes = sign * interests.effects(nodes)[0] * (sign * interests.strengths > 0)
        for k in np.argsort(-sizes).tolist():
            if similarities[k] and sizes[k] >= self._notable:
                center = self._person.catalog.item(interests.nodes.item(k))
                if _plainly_related(item, center, similarities[k]):
                    return center
        return None

    @lazy
    def _tags(self) -> TagLeanings:
        return TagLeanings(self._person, self._reference)

    @lazy
    def _own_average(self) -> float:
        """The median of what people give the items that this user rated."""
        seen = self._person.seen
        assert seen.baseline.averages is not None
        return float(np.sort(seen.baseline.averages[seen.nodes])[len(seen.nodes) // 2])


def _plainly_related(item: Item, other: Item, similarity: float) -> bool:
    return similarity >= _CLOSE_SIMILARITY or item.shares_a_tag_with(other)
